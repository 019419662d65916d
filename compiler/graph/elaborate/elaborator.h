/* The state of an elaboration, and the calls between its files. */
#ifndef AEGIS_COMPILER_GRAPH_ELABORATE_ELABORATOR_H
#define AEGIS_COMPILER_GRAPH_ELABORATE_ELABORATOR_H

#include "compiler/graph/elaborate/values.h"
#include "compiler/graph/model.h"
#include "dsl/limits.h"

#define DEFAULT_EPSILON 1e-5 /* of a norm, as in PyTorch */

/* A node before dead ones are dropped and weights are read. */
typedef struct {
    GraphNode node;
    DeclaredRanges declared;
    const Weight *weight, *bias;
} DraftNode;

typedef struct {
    const char *vocabulary; /* a path that works from the current folder, or NULL */
    SourceLocation vocabulary_location;
    TokenizerOptions casing;
    bool casing_given, next_token;
    const Weight *words, *positions, *types, *norm_weight, *norm_bias;
    uint32_t first_position;
    double epsilon;
} DraftEmbedding;

/* A block that is running. */
typedef struct Call {
    const Ast *block;
    const struct Call *caller;
} Call;

typedef struct {
    Model *model;
    Arena scratch; /* all that does not outlive the elaboration */
    uint32_t tokens_override;
    Scope globals;

    DraftNode *nodes;
    uint32_t node_count, output_node;
    const char **layers; /* their names; new nodes join the last */
    uint32_t layer_count;
    Scope repetitions; /* how many outermost ones have had each name */
    bool in_repetition;

    /* The statements that may come once; NULL until they have. */
    const Ast *input, *output, *checkpoint, *labels, *embedding, *layout, *defaults;
    const char *checkpoint_path;
    DraftEmbedding draft_embedding;

    const Call *call;
    uint32_t depth, call_notes;
    uint64_t work;
} Elaborator;

/* scopes.c. Work is counted in bytes allocated and names compared, so its limit caps both time
 * and memory. Each enter that succeeds is matched by a leave. */
MUST_USE Status charge_work(Elaborator *elaborator, SourceLocation location, uint64_t work);
MUST_USE Status step_enter(Elaborator *elaborator, SourceLocation location);
void step_leave(Elaborator *elaborator);
MUST_USE Status name_define(Elaborator *elaborator, Scope *scope, Binding binding);
MUST_USE Status name_assign(Elaborator *elaborator, Scope *scope, Binding binding);
Binding *name_find(Elaborator *elaborator, const Scope *scope, const char *name); /* or NULL */
MUST_USE Status name_value(Elaborator *elaborator, const Scope *scope, const char *name,
                           SourceLocation location, Value *value);

/* expressions.c and strings.c */
MUST_USE Status evaluate_expression(Elaborator *elaborator, Scope *scope, const Ast *ast,
                                    Value *value);
MUST_USE Status expand_string(Elaborator *elaborator, const Scope *scope, const Ast *ast,
                              const char **string);

/* calls.c */
MUST_USE Status evaluate_call(Elaborator *elaborator, Scope *scope, const Ast *call, Value *value);

/* operators.c */
typedef struct {
    GraphKind kind;
    uint32_t tensors;          /* the first parameters, which are the node's operands */
    uint32_t required;         /* parameters, counting those */
    const char *parameters[8]; /* ends with NULL */
    Status (*configure)(const Scope *arguments, DraftNode *draft); /* may be NULL */

    /* An operation on weights has a name and a view in place of a kind, and makes no node. */
    const char *name;
    Status (*view)(Elaborator *elaborator, const Scope *arguments, Value *value);
} Operator;

const Operator *operator_at(size_t index); /* NULL past the last */
const char *operator_name(const Operator *operation);
const Operator *operator_find(const char *name);
MUST_USE Status operator_apply(Elaborator *elaborator, const Operator *operation,
                               const Scope *arguments, SourceLocation location, Value *value);
MUST_USE Status combine_tensors(Elaborator *elaborator, GraphKind kind, const Value *left,
                                const Value *right, SourceLocation location, Value *value);
MUST_USE Status add_node(Elaborator *elaborator, DraftNode draft, Value *value);
MUST_USE Status declare_range(Elaborator *elaborator, const Value *tensor, const Value *range);

/* views.c. view_copy takes the values of the view's whole weight. */
MUST_USE Status view_transpose(Elaborator *elaborator, const Scope *arguments, Value *value);
MUST_USE Status view_slice(Elaborator *elaborator, const Scope *arguments, Value *value);
MUST_USE Status view_copy(Arena *arena, const Weight *view, const float *whole,
                          const float **values);

/* statements.c. Runs the first `count` statements of `body`. */
MUST_USE Status run_statements(Elaborator *elaborator, Scope *scope, const Ast *body,
                               uint32_t count);

/* declarations.c: the statements that describe the model as a whole. */
MUST_USE Status run_declaration(Elaborator *elaborator, const Ast *statement);
MUST_USE Status check_declarations(Elaborator *elaborator, const Ast *program);

/* A path in the file starts at the file's folder. A section's settings are the names that its body
 * defines. */
MUST_USE Status value_path(Elaborator *elaborator, const Value *value, const char *what,
                           const char **path);
MUST_USE Status read_settings(Elaborator *elaborator, const Ast *section, const char *const *known,
                              Scope *settings);

/* embedding.c. finish_embedding comes once the model has its tables. */
MUST_USE Status read_embedding_section(Elaborator *elaborator, const Ast *section);
MUST_USE Status check_embedding(const Elaborator *elaborator);
MUST_USE Status finish_embedding(Elaborator *elaborator);

/* layers.c. prune_nodes drops what the output does not need, and names the rest. */
MUST_USE Status begin_layer(Elaborator *elaborator, const char *name);
MUST_USE Status repetition_title(Elaborator *elaborator, const Ast *repeat, const char **title);
MUST_USE Status prune_nodes(Elaborator *elaborator);

/* weights.c: reads the checkpoint into the nodes and the embedding. */
MUST_USE Status bind_weights(Elaborator *elaborator);

/* Consumes `status`, and points at the line that led to it. */
MUST_USE Status locate(Status status, SourceLocation location, const char *remedy);

#endif
