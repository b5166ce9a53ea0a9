#include "arguments.h"

#include <inttypes.h>
#include <string.h>

bool arguments_flag(Arguments *args, const char *name) {
    bool matches = strcmp(*args->next, name) == 0;
    args->next += matches;
    return matches;
}

bool arguments_value(Arguments *args, const char *name, const char **value) {
    if (!string_starts(*args->next, name))
        return false;
    const char *attached = *args->next + strlen(name);
    bool is_long = name[1] == '-';
    if (is_long && *attached != '\0' && *attached != '=')
        return false;
    args->next++;
    if (*attached == '\0' && args->next == args->end)
        give_up("%s needs a value; see %s -h", name, program_name);
    *value = *attached == '\0' ? *args->next++ : attached + is_long;
    return true;
}

const char *arguments_operand(Arguments *args, const char *earlier) {
    const char *word = *args->next++;
    if (word[0] == '-')
        give_up("unknown option %s; see %s -h", word, program_name);
    if (earlier != NULL)
        give_up("'%s' is one argument too many after '%s'; see %s -h", word, earlier, program_name);
    return word;
}

uint64_t option_count(const char *option, const char *value, uint64_t low, uint64_t high) {
    uint64_t count = 0;
    if (!parse_count(value, &count) || count < low || count > high)
        give_up("%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not '%s'", option, low,
                high, value);
    return count;
}

uint64_t option_alignment(const char *option, const char *value) {
    uint64_t alignment = 0;
    if (!parse_count(value, &alignment) || !is_alignment(alignment))
        give_up("%s takes a power of two from 4 to 4096, not '%s'", option, value);
    return alignment;
}
