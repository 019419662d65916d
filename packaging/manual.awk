# Turns --help texts, one after another, into a man page. Each is a usage line, a summary, a list of
# options and notes, with blank lines between them.

function escaped(text) {
    gsub(/\\/, "\\e", text)
    gsub(/-/, "\\-", text)
    gsub(/'/, "\\(aq", text)
    return "\\&" text
}

function add(text) {
    body = body text "\n"
}

/^Usage: / {
    usage = escaped(substr($0, 8))
    synopsis = synopsis usage "\n.br\n"
    add(texts++ ? ".SH \"" toupper($2 " " $3) "\"\n.B " usage "\n.PP" : ".SH DESCRIPTION")
    part = in_list = 0
    next
}

/^$/ {
    part++
    in_list = 0
    if (part > 1)
        add(".PP")
    next
}

# An item is a term, and after two spaces or more, or on the next lines, what it means.
/^  [^ ]/ {
    item = substr($0, 3)
    gap = match(item, /  +/)
    meaning = gap ? substr(item, gap + RLENGTH) : ""
    add(".TP\n.B " escaped(gap ? substr(item, 1, gap - 1) : item))
    if (meaning != "")
        add(escaped(meaning))
    in_list = 1
    next
}

{
    if (in_list && !/^ /)
        add(".PP")
    sub(/^ +/, "")
    add(escaped($0))
    if (texts == 1 && part == 1 && summary == "")
        summary = tolower(substr($0, 1, 1)) substr($0, 2)
}

END {
    sub(/\.$/, "", summary)
    gsub(/\.PP\n\.TP/, ".TP", body)
    print ".TH " toupper(name) " 1 \"\" \"AEGIS " version "\" \"User Commands\"\n.nh\n.ad l"
    print ".SH NAME\n" name " \\- " summary
    printf ".SH SYNOPSIS\n%s%s", synopsis, body
    print ".SH \"EXIT STATUS\"\n0 for success; 1 for a refused input, or a failed or interrupted run;"
    print "2 for wrong usage."
    print ".SH \"SEE ALSO\"\n.BR aegisc (1),\n.BR aegis\\-client (1),\n.BR aegis\\-run (1).\n.PP"
    print "The manual is in share/doc/aegis under the installation's prefix, and example models"
    print "are in share/aegis/models."
}
