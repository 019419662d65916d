/* The grammar of a model file. Which statement may stand where is checked in elaboration. */
%require "3.6"
%define api.prefix {dsl_yy}
%define api.pure full
%define api.token.prefix {TOKEN_}
%define api.location.type {SourceLocation}
%define parse.error custom
%define parse.lac full
%locations
%param {void *scanner}
%parse-param {ParseState *state}

%code requires {
#include "dsl/parse_state.h"
}

%code provides {
/* The names by which flex knows these types. */
#define YYSTYPE DSL_YYSTYPE
#define YYLTYPE DSL_YYLTYPE
}

%code {
#include <string.h>

int dsl_yylex(DSL_YYSTYPE *value, SourceLocation *location, void *scanner);
static void dsl_yyerror(const SourceLocation *location, void *scanner, ParseState *state,
                        const char *message);

/* A rule is located at its first token. */
#define YYLLOC_DEFAULT(current, rhs, count) ((current) = YYRHSLOC(rhs, (count) ? 1 : 0))

#define CHECK(node) do { if (!(node)) YYABORT; } while (0)
#define NODE(result, ...) CHECK((result) = parse_node(state, __VA_ARGS__))
#define APPEND(result, parent, child) CHECK((result) = parse_append(state, parent, child))
}

%initial-action { @$ = state->next; }

%union {
    double number;
    const char *text;
    Ast *node;
}

%token END 0 "end of file"
%token NEWLINE "end of line"
%token <text> NAME "name" STRING "string"
%token <number> NUMBER "number"
%token AS "'as'" BLOCK "'block'" CHECKPOINT "'checkpoint'" CONST "'const'" IN "'in'"
%token INPUT "'input'" LABELS "'labels'" OUTPUT "'output'" REPEAT "'repeat'"
%token RETURN "'return'" WEIGHT "'weight'"

%type <node> statements statement body labels parameters names name
%type <node> expression list items arguments some_arguments argument

%precedence IN
%left '+' '-'
%left '*' '/' '%'
%precedence NEGATE
%precedence '.'

%%

program
    : statements { state->program = $1; $1->kind = AST_PROGRAM; }
    ;

statements
    : statement                      { NODE($$, AST_BODY, @1, NULL, $1, NULL); }
    | statements separator statement { APPEND($$, $1, $3); }
    ;

separator: NEWLINE | ';' ;

body
    : '{' statements '}' { $$ = $2; $$->location = @1; }
    ;

statement
    : %empty                                { $$ = NULL; }
    | NAME '=' expression                   { NODE($$, AST_ASSIGN, @1, $1, $3, NULL); }
    | CONST NAME '=' expression             { NODE($$, AST_CONST, @2, $2, $4, NULL); }
    | WEIGHT NAME ':' list                  { NODE($$, AST_WEIGHT, @2, $2, $4, NULL); }
    | WEIGHT NAME ':' list '=' expression   { NODE($$, AST_WEIGHT, @2, $2, $4, $6); }
    | INPUT NAME ':' list                   { NODE($$, AST_INPUT, @2, $2, $4, NULL); }
    | INPUT NAME ':' list IN expression     { NODE($$, AST_INPUT, @2, $2, $4, $6); }
    | OUTPUT expression                     { NODE($$, AST_OUTPUT, @1, NULL, $2, NULL); }
    | RETURN expression                     { NODE($$, AST_RETURN, @1, NULL, $2, NULL); }
    | CHECKPOINT expression                 { NODE($$, AST_CHECKPOINT, @1, NULL, $2, NULL); }
    | labels
    | NAME body                             { NODE($$, AST_SECTION, @1, $1, $2, NULL); }
    | BLOCK NAME '(' parameters ')' body    { NODE($$, AST_BLOCK, @2, $2, $4, $6); }
    | REPEAT expression body                { NODE($$, AST_REPEAT, @1, NULL, $2, $3); }
    | REPEAT expression AS NAME body        { NODE($$, AST_REPEAT, @1, $4, $2, $5); }
    ;

labels
    : LABELS expression                { NODE($$, AST_LABELS, @1, NULL, $2, NULL); }
    | labels ',' line_break expression { APPEND($$, $1, $4); }
    ;

line_break: %empty | NEWLINE ;

parameters
    : %empty { NODE($$, AST_PARAMETERS, @$, NULL, NULL, NULL); }
    | names
    ;

names
    : name           { NODE($$, AST_PARAMETERS, @1, NULL, $1, NULL); }
    | names ',' name { APPEND($$, $1, $3); }
    ;

name
    : NAME { NODE($$, AST_NAME, @1, $1, NULL, NULL); }
    ;

expression
    : NUMBER                        { NODE($$, AST_NUMBER, @1, NULL, NULL, NULL); $$->number = $1; }
    | STRING                        { NODE($$, AST_STRING, @1, $1, NULL, NULL); }
    | name
    | list
    | '(' expression ')'            { $$ = $2; }
    | NAME '(' arguments ')'        { $$ = $3; $$->text = $1; $$->location = @1; }
    | expression '.' NAME           { NODE($$, AST_FIELD, @3, $3, $1, NULL); }
    | '-' expression %prec NEGATE   { NODE($$, AST_NEGATE, @1, NULL, $2, NULL); }
    | expression '+' expression     { NODE($$, AST_BINARY, @2, "+", $1, $3); }
    | expression '-' expression     { NODE($$, AST_BINARY, @2, "-", $1, $3); }
    | expression '*' expression     { NODE($$, AST_BINARY, @2, "*", $1, $3); }
    | expression '/' expression     { NODE($$, AST_BINARY, @2, "/", $1, $3); }
    | expression '%' expression     { NODE($$, AST_BINARY, @2, "%", $1, $3); }
    | expression IN list            { NODE($$, AST_RANGE, @2, NULL, $1, $3); }
    | expression IN name            { NODE($$, AST_RANGE, @2, NULL, $1, $3); }
    ;

list
    : '[' items ']' { $$ = $2; $$->location = @1; }
    ;

items
    : expression           { NODE($$, AST_LIST, @1, NULL, $1, NULL); }
    | items ',' expression { APPEND($$, $1, $3); }
    ;

arguments
    : %empty { NODE($$, AST_CALL, @$, NULL, NULL, NULL); }
    | some_arguments
    | some_arguments ','
    ;

some_arguments
    : argument                    { NODE($$, AST_CALL, @1, NULL, $1, NULL); }
    | some_arguments ',' argument { APPEND($$, $1, $3); }
    ;

argument
    : expression
    | NAME '=' expression { NODE($$, AST_ARGUMENT, @1, $1, $3, NULL); }
    ;

%%

/* Bison calls this only when its stack is full. */
static void dsl_yyerror(const SourceLocation *location, void *scanner, ParseState *state,
                        const char *message) {
    (void)scanner;
    (void)message;
    parse_fail(state, location_error(*location, "split it over several statements",
                                     "this expression is more than %d operations deep",
                                     DSL_MAX_TREE_HEIGHT));
}

/* Operators can follow any value, so naming them would hide the token that is missing. */
static bool continues_expression(yysymbol_kind_t symbol) {
    const char *name = yysymbol_name(symbol);
    return name[0] == '\'' && name[2] == '\'' && strchr("+-*/%.", name[1]);
}

static int yyreport_syntax_error(const yypcontext_t *context, void *scanner, ParseState *state) {
    (void)scanner;
    enum { MOST_NAMED = 6 };
    yysymbol_kind_t symbols[YYNTOKENS];
    const char *expected[YYNTOKENS];
    int symbol_count = yypcontext_expected_tokens(context, symbols, YYNTOKENS);
    int count = 0;
    for (int i = 0; i < symbol_count; i++)
        if (!continues_expression(symbols[i]) && symbols[i] != YYSYMBOL_YYEOF)
            expected[count++] = yysymbol_name(symbols[i]);
    parse_syntax_error(state, *yypcontext_location(context),
                       yysymbol_name(yypcontext_token(context)), expected,
                       count <= MOST_NAMED ? count : 0);
    return 0;
}
