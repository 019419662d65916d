#include "base/options.h"

#include <inttypes.h>
#include <string.h>

#include "base/numbers.h"
#include "base/suggest.h"

enum {
    HELP_COLUMN = 26,
    HELP_WIDTH = 100
};

typedef struct {
    const Command *command;
    char **next, **end;
    uint64_t given; /* a bit an option */
} Parser;

static bool is_positional(const Option *option) {
    return option->name[0] != '-';
}

static uint64_t option_bit(const Parser *parser, const Option *option) {
    return UINT64_C(1) << (option - parser->command->options);
}

static Status store_integer(const Option *option, const char *value) {
    uint64_t parsed;
    if (!parse_whole_number(value, &parsed) || parsed < option->low || parsed > option->high)
        return status_error("%s must be a whole number from %" PRIu32 " to %" PRIu32 ", not '%s'",
                            option->name, option->low, option->high, value);
    *option->integer = (uint32_t)parsed;
    return STATUS_OK;
}

static Status store_number(const Option *option, const char *value) {
    double parsed;
    if (!parse_finite_number(value, &parsed) || parsed <= 0)
        return status_error("%s must be a positive number, not '%s'", option->name, value);
    *option->number = parsed;
    return STATUS_OK;
}

static Status store_choice(const Option *option, const char *value) {
    for (uint32_t i = 0; option->choices[i]; i++) {
        if (strcmp(option->choices[i], value) == 0) {
            *option->choice = i;
            return STATUS_OK;
        }
    }
    return status_error("%s cannot be '%s'%s", option->name, value,
                        suggest_among(value, option->choices).text);
}

static Status store(Parser *parser, const Option *option, const char *value) {
    if (parser->given & option_bit(parser, option))
        return status_error("%s is given twice", option->name);
    parser->given |= option_bit(parser, option);
    if (option->integer)
        return store_integer(option, value);
    if (option->number)
        return store_number(option, value);
    if (option->choice)
        return store_choice(option, value);
    *option->text = value;
    return STATUS_OK;
}

/* Recognises --name, --name=VALUE, -n and -nVALUE. `attached` is the value, or NULL. */
static const Option *find_option(const Command *command, const char *word, const char **attached) {
    size_t length = strcspn(word, "=");
    for (size_t i = 0; i < command->option_count; i++) {
        const Option *option = &command->options[i];
        if (!is_positional(option) && strlen(option->name) == length &&
            strncmp(option->name, word, length) == 0) {
            *attached = word[length] ? word + length + 1 : NULL;
            return option;
        }
        /* "-output" is a slip for "--output", not "-o utput". */
        if (option->letter && word[0] == '-' && word[1] == option->letter &&
            strstr(word, option->name + 1) != word) {
            *attached = word[2] ? word + 2 + (word[2] == '=') : NULL;
            return option;
        }
    }
    return NULL;
}

static Status unknown_option(const Command *command, const char *word) {
    char name[128];
    (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "="), word);
    Suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < command->option_count; i++)
        if (!is_positional(&command->options[i]))
            suggestion_offer(&suggestion, command->options[i].name);
    suggestion_offer(&suggestion, "--help");
    suggestion_offer(&suggestion, "--version");
    return status_error("unknown option '%s'%s", name, suggestion_hint(&suggestion).text);
}

/* A value may start with a dash, as a text can, but it may not be another long option. */
static bool value_follows(const Parser *parser) {
    const char *attached;
    return parser->next < parser->end && (strncmp(*parser->next, "--", 2) != 0 ||
                                          !find_option(parser->command, *parser->next, &attached));
}

static Status parse_option(Parser *parser, const char *word) {
    const char *value = NULL;
    const Option *option = find_option(parser->command, word, &value);
    if (!option)
        return unknown_option(parser->command, word);
    if (option->flag) {
        if (value)
            return status_error("%s takes no value", option->name);
        parser->given |= option_bit(parser, option);
        *option->flag = true;
        return STATUS_OK;
    }
    if (!value && !value_follows(parser))
        return status_error("%s needs a value", word);
    return store(parser, option, value ? value : *parser->next++);
}

static Status parse_positional(Parser *parser, const char *word) {
    for (size_t i = 0; i < parser->command->option_count; i++) {
        const Option *option = &parser->command->options[i];
        if (is_positional(option) && !(parser->given & option_bit(parser, option)))
            return store(parser, option, word);
    }
    return status_error("unexpected argument '%s'; a value with spaces needs quotes", word);
}

/* How an option is written in a command: "-o FILE", "--at graph|he". */
static int print_form(const Option *option, bool by_letter, FILE *stream) {
    int width = by_letter && option->letter ? fprintf(stream, "-%c", option->letter)
                                            : fprintf(stream, "%s", option->name);
    if (is_positional(option) || option->flag)
        return width;
    if (!option->choice)
        return width + fprintf(stream, " %s", option->value_name ? option->value_name : "VALUE");
    for (size_t i = 0; option->choices[i]; i++)
        width += fprintf(stream, "%c%s", i ? '|' : ' ', option->choices[i]);
    return width;
}

static Status check_required(const Parser *parser) {
    for (size_t i = 0; i < parser->command->option_count; i++) {
        const Option *option = &parser->command->options[i];
        if (!option->required || (parser->given & option_bit(parser, option)))
            continue;
        if (option->letter)
            return status_error("missing -%c (%s)", option->letter, option->name);
        return status_error("missing %s", option->name);
    }
    return STATUS_OK;
}

OptionsRequest options_request(const char *word) {
    if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0)
        return OPTIONS_HELP;
    return strcmp(word, "--version") == 0 ? OPTIONS_VERSION : OPTIONS_RUN;
}

Status options_parse(const Command *command, int argc, char **argv, OptionsRequest *request) {
    Parser parser = {.command = command, .next = argv + 1, .end = argv + argc};
    bool options_ended = false;
    *request = OPTIONS_RUN;
    while (parser.next < parser.end) {
        const char *word = *parser.next++;
        if (options_ended || word[0] != '-' || !word[1]) {
            TRY(parse_positional(&parser, word));
        } else if (strcmp(word, "--") == 0) {
            options_ended = true;
        } else {
            *request = options_request(word);
            if (*request != OPTIONS_RUN)
                return STATUS_OK;
            TRY(parse_option(&parser, word));
        }
    }
    return check_required(&parser);
}

/* Continues a line that has reached `column`, wrapping `text` under HELP_COLUMN. */
static void print_description(const char *text, int column, FILE *stream) {
    for (bool first = true; *text; first = false) {
        int length = (int)strcspn(text, " \n");
        if (first ? column + 2 > HELP_COLUMN : column + 1 + length > HELP_WIDTH) {
            fputc('\n', stream);
            column = 0;
        }
        int gap = column < HELP_COLUMN ? HELP_COLUMN - column : 1;
        column += fprintf(stream, "%*s%.*s", gap, "", length, text);
        text += length;
        text += strspn(text, " \n");
    }
    fputc('\n', stream);
}

static void print_usage(const Command *command, FILE *stream) {
    fprintf(stream, "Usage: %s", command->name);
    for (size_t i = 0; i < command->option_count; i++) {
        const Option *option = &command->options[i];
        if (!option->required && !is_positional(option))
            continue;
        fputs(option->required ? " " : " [", stream);
        print_form(option, true, stream);
        fputs(option->required ? "" : "]", stream);
    }
    fputs(" [OPTIONS]\n", stream);
}

static void print_option(const Option *option, FILE *stream) {
    int column = fprintf(stream, "  ");
    if (option->letter && option->name[1] == '-')
        column += fprintf(stream, "-%c, ", option->letter);
    column += print_form(option, false, stream);
    print_description(option->help ? option->help : "", column, stream);
}

void options_print_help(const Command *command, FILE *stream) {
    print_usage(command, stream);
    fprintf(stream, "\n%s\n\n", command->summary);
    for (size_t i = 0; i < command->option_count; i++)
        print_option(&command->options[i], stream);
    print_description("show this help", fprintf(stream, "  -h, --help"), stream);
    print_description("show the version", fprintf(stream, "  --version"), stream);
    if (command->notes && *command->notes)
        fprintf(stream, "\n%s%s", command->notes,
                command->notes[strlen(command->notes) - 1] == '\n' ? "" : "\n");
}
