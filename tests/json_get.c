/* json_get PATH < FILE: prints the value at a path such as allocators.0.util, and for a path that
 * ends in # an array's length. It prints nothing unless the whole input is valid JSON. */
#include <ctype.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char input[1 << 24];
static const char *at = input;
static const char *wanted;
static char path[4096];
static char found[1 << 16];

static bool eat(char c) {
    at += strspn(at, " \t\r\n");
    return *at == c && at++;
}

static bool digits(void) {
    const char *start = at;
    at += strspn(at, "0123456789");
    return at > start;
}

static bool number(void) {
    at += *at == '-';
    if (*at == '0')
        at++;
    else if (!digits())
        return false;
    if (*at == '.' && (at++, !digits()))
        return false;
    if (tolower((unsigned char)*at) != 'e')
        return true;
    at += 1 + (at[1] == '+' || at[1] == '-');
    return digits();
}

static bool string(void) {
    if (!eat('"'))
        return false;
    for (; *at != '"'; at++) {
        if ((unsigned char)*at < ' ')
            return false;
        if (*at == '\\' && (*++at == '\0' || !strchr("\"\\/bfnrtu", *at)))
            return false;
    }
    at++;
    return true;
}

static bool word(const char *expected) {
    return strncmp(at, expected, strlen(expected)) == 0 && (at += strlen(expected));
}

static bool value(void);

static bool members(char close) {
    size_t length = strlen(path);
    size_t room = sizeof path - length;
    const char *dot = length > 0 ? "." : "";
    int count = 0;
    for (; !eat(close); count++) {
        if (count > 0 && !eat(','))
            return false;
        const char *key = at + strspn(at, " \t\r\n");
        if (close == '}' && !string())
            return false;
        if (close == '}')
            snprintf(path + length, room, "%s%.*s", dot, (int)(at - key - 2), key + 1);
        else
            snprintf(path + length, room, "%s%d", dot, count);
        if ((close == '}' && !eat(':')) || !value())
            return false;
    }
    snprintf(path + length, room, "%s#", dot);
    if (strcmp(path, wanted) == 0)
        snprintf(found, sizeof found, "%d\n", count);
    path[length] = '\0';
    return true;
}

static bool value(void) {
    if (eat('{'))
        return members('}');
    if (eat('['))
        return members(']');
    const char *start = at;
    bool quoted = *at == '"';
    bool valid = quoted ? string() : word("true") || word("false") || word("null") || number();
    if (valid && strcmp(path, wanted) == 0)
        snprintf(found, sizeof found, "%.*s\n", (int)(at - start) - 2 * quoted, start + quoted);
    return valid;
}

int main(int argc, char **argv) {
    size_t size = fread(input, 1, sizeof input - 1, stdin);
    wanted = argc > 1 ? argv[1] : "";
    if (!value() || at + strspn(at, " \t\r\n") != input + size || found[0] == '\0')
        return EXIT_FAILURE;
    fputs(found, stdout);
    return EXIT_SUCCESS;
}
