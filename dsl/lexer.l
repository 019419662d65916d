/* The tokens of a model file. */
%option reentrant bison-bridge bison-locations
%option prefix="dsl_yy" extra-type="ParseState *"
%option 8bit never-interactive nodefault noinput nounput noyywrap warn

%{
#include <math.h>

#include "dsl/grammar.h"

#define YY_USER_ACTION *yylloc = parse_advance(yyextra, yytext, (size_t)yyleng);
#define YY_FATAL_ERROR(message) longjmp(yyget_extra(yyscanner)->scanner_failed, 1)
static void yy_fatal_error(const char *message, yyscan_t scanner) __attribute__((unused));

#define REFUSE(remedy, ...)                                                                        \
    do {                                                                                           \
        parse_fail(yyextra, location_error(*yylloc, remedy, __VA_ARGS__));                         \
        return TOKEN_DSL_YYerror;                                                                  \
    } while (0)
%}

/* Text that is copied from a web page has no-break spaces. */
BLANK   [ \t\r]|\xC2\xA0
NAME    [A-Za-z_][A-Za-z0-9_]*
NUMBER  ([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?
QUOTED  \"([^"\\\n]|\\.)*

%%

{BLANK}+|#.*    { }
\n              { if (!parse_joins_lines(yyextra)) return TOKEN_NEWLINE; }

as              { return TOKEN_AS; }
block           { return TOKEN_BLOCK; }
checkpoint      { return TOKEN_CHECKPOINT; }
const           { return TOKEN_CONST; }
in              { return TOKEN_IN; }
input           { return TOKEN_INPUT; }
labels          { return TOKEN_LABELS; }
output          { return TOKEN_OUTPUT; }
repeat          { return TOKEN_REPEAT; }
return          { return TOKEN_RETURN; }
weight          { return TOKEN_WEIGHT; }

{NAME} {
    if (yyleng > DSL_MAX_NAME_BYTES)
        REFUSE("shorten it", "this name is longer than %d characters", DSL_MAX_NAME_BYTES);
    yylval->text = parse_text(yyextra, yytext, (size_t)yyleng);
    return yylval->text ? TOKEN_NAME : TOKEN_DSL_YYerror;
}

{NUMBER} {
    yylval->number = strtod(yytext, NULL);
    if (!isfinite(yylval->number))
        REFUSE("keep numbers below 1e308", "this number is too large");
    return TOKEN_NUMBER;
}

{QUOTED}\" {
    yylval->text = parse_text(yyextra, yytext + 1, (size_t)yyleng - 2);
    return yylval->text ? TOKEN_STRING : TOKEN_DSL_YYerror;
}
{QUOTED}        { REFUSE("end it with \" on the same line", "this string is not closed"); }

[([{]           { return parse_open_bracket(yyextra, *yytext, *yylloc) ? *yytext : TOKEN_DSL_YYerror; }
[)\]}]          { yyextra->bracket_count -= yyextra->bracket_count > 0; return *yytext; }
[-+*/%=:;,.]    { return *yytext; }

"//"|"/*"       { REFUSE("start a comment with #", "unexpected '%s'", yytext); }
'|\xE2\x80[\x98\x99\x9C\x9D] {
    REFUSE("put strings in straight double quotes", "unexpected quotation mark %s", yytext);
}
[!-~]|[\xC2-\xF4][\x80-\xBF]{1,3} {
    REFUSE("remove it; names take ASCII letters, digits and _", "unexpected character '%s'", yytext);
}
.               { REFUSE("remove it", "unexpected byte 0x%02X", (unsigned char)*yytext); }

<<EOF>>         { *yylloc = yyextra->next; return TOKEN_END; }
