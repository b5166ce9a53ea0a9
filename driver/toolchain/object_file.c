#include "object_file.h"

#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"

#define MACHO_MAGIC 0xfeedfacfU

/* A little-endian number; or 0, past the file's end. */
static uint64_t number_at(const Text *file, uint64_t at, size_t size) {
    uint64_t number = 0;
    for (size_t i = 0; i < size && at < file->length && size <= file->length - at; i++)
        number |= (uint64_t)(unsigned char)file->bytes[at + i] << 8 * i;
    return number;
}

static const char *string_at(const Text *file, uint64_t at) {
    return at < file->length ? file->bytes + at : "";
}

/* ---- ELF ---- */

enum { ELF_SYMBOL_TABLE = 2, ELF_WRITABLE = 1, ELF_COMMON = 0xfff2, ELF_WEAK = 2, ELF_SECTION = 3 };

typedef struct {
    const char *name;
    uint64_t type;
    uint64_t flags;
    uint64_t start;
    uint64_t size;
    uint64_t link; /* of a symbol table: the section that has its names */
} ElfSection;

/* The two classes of ELF have the same fields, but many are a `word` of 4 or 8 bytes. */
static ElfSection elf_section(const Text *file, size_t word, uint64_t index) {
    uint64_t table = number_at(file, 24 + 2 * word, word);
    uint64_t step = 16 + 6 * word;
    if (index >= number_at(file, 36 + 3 * word, 2))
        return (ElfSection){.name = ""};
    uint64_t at = table + index * step;
    uint64_t names_at = table + number_at(file, 38 + 3 * word, 2) * step;
    uint64_t names = number_at(file, names_at + 8 + 2 * word, word);
    return (ElfSection){string_at(file, names + number_at(file, at, 4)),
                        number_at(file, at + 4, 4),
                        number_at(file, at + 8, word),
                        number_at(file, at + 8 + 2 * word, word),
                        number_at(file, at + 8 + 3 * word, word),
                        number_at(file, at + 8 + 4 * word, 4)};
}

static void read_elf(const Text *file, Symbols *symbols) {
    size_t word = file->bytes[4] == 1 ? 4 : 8;
    ElfSection table = {0};
    for (uint64_t i = 0; i < number_at(file, 36 + 3 * word, 2) && table.type != ELF_SYMBOL_TABLE;
         i++)
        table = elf_section(file, word, i);
    uint64_t names = elf_section(file, word, table.link).start;
    uint64_t end =
        table.type == ELF_SYMBOL_TABLE ? smaller_of(table.start + table.size, file->length) : 0;
    for (uint64_t at = table.start; at < end; at += 8 + 2 * word) {
        const char *name = string_at(file, names + number_at(file, at, 4));
        uint64_t info = number_at(file, at + (word == 4 ? 12 : 4), 1);
        uint64_t index = number_at(file, at + (word == 4 ? 14 : 6), 2);
        ElfSection section = elf_section(file, word, index);
        if (*name == '\0' || (info & 15) == ELF_SECTION || (info & 15) == ELF_SECTION + 1)
            continue; /* It names a section or a source file. */
        symbols_add(
            symbols, name,
            (Symbol){.size = number_at(file, at + 2 * word, word),
                     .is_undefined = index == 0,
                     .is_public = index != 0 && info >> 4 != 0,
                     .gives_way = index == ELF_COMMON || (index != 0 && info >> 4 == ELF_WEAK),
                     .is_writable =
                         index == ELF_COMMON || ((section.flags & ELF_WRITABLE) &&
                                                 !string_starts(section.name, ".data.rel.ro"))});
    }
}

/* ---- Mach-O ---- */

enum { MACHO_SYMBOL_TABLE = 2, MACHO_SEGMENT = 0x19, MOST_SECTIONS = 256 };
enum { MACHO_PUBLIC = 1, MACHO_DEFINED = 0x0e, MACHO_DEBUGGING = 0xe0, MACHO_WEAK = 0x80 };

typedef struct {
    uint64_t end;
    bool is_writable;
} MachoSection;

typedef struct {
    const char *name;
    uint64_t type;
    uint64_t section; /* from 1 */
    uint64_t details;
    uint64_t address;
} MachoSymbol;

static int by_address(const void *a, const void *b) {
    const MachoSymbol *first = a;
    const MachoSymbol *second = b;
    return (first->address > second->address) - (first->address < second->address);
}

/* Fills in the sections, and returns where the command about the symbols is, or 0. */
static uint64_t read_macho_commands(const Text *file, MachoSection sections[MOST_SECTIONS]) {
    uint64_t table = 0;
    size_t count = 1;
    uint64_t end = smaller_of(32 + number_at(file, 20, 4), file->length);
    for (uint64_t at = 32; at < end; at += larger_of(number_at(file, at + 4, 4), 8)) {
        uint64_t command = number_at(file, at, 4);
        table = command == MACHO_SYMBOL_TABLE ? at : table;
        for (uint64_t i = 0;
             command == MACHO_SEGMENT && i < number_at(file, at + 64, 4) && count < MOST_SECTIONS;
             i++) {
            uint64_t section = at + 72 + 80 * i;
            sections[count++] =
                (MachoSection){number_at(file, section + 32, 8) + number_at(file, section + 40, 8),
                               strcmp(string_at(file, section + 16), "__DATA") == 0 &&
                                   strcmp(string_at(file, section), "__const") != 0};
        }
    }
    return table;
}

/* Mach-O keeps no sizes, so a variable is taken to reach to the next, padding and all. */
static void read_macho(const Text *file, Symbols *symbols) {
    MachoSection sections[MOST_SECTIONS] = {{0}};
    uint64_t table = read_macho_commands(file, sections);
    size_t count =
        table ? (size_t)smaller_of(number_at(file, table + 12, 4), file->length / 16) : 0;
    MachoSymbol *all = must_alloc(count, sizeof *all);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t at = number_at(file, table + 8, 4) + 16 * i;
        all[kept] =
            (MachoSymbol){string_at(file, number_at(file, table + 16, 4) + number_at(file, at, 4)),
                          number_at(file, at + 4, 1), number_at(file, at + 5, 1),
                          number_at(file, at + 6, 2), number_at(file, at + 8, 8)};
        /* A name from C starts with an underscore. The others are the tools' own. */
        kept += all[kept].name[0] == '_' && !(all[kept].type & MACHO_DEBUGGING);
    }
    qsort(all, kept, sizeof *all, by_address);
    for (const MachoSymbol *s = all; s != all + kept; s++) {
        bool is_defined = (s->type & MACHO_DEFINED) != 0;
        bool is_common = !is_defined && s->address != 0; /* Then that is its size. */
        const MachoSymbol *next = s + 1;
        while (next != all + kept && next->section == 0)
            next++;
        uint64_t end =
            smaller_of(sections[s->section].end, next != all + kept ? next->address : UINT64_MAX);
        symbols_add(symbols, s->name + 1,
                    (Symbol){.size = is_common ? s->address : end - smaller_of(s->address, end),
                             .is_undefined = !is_defined && !is_common,
                             .is_public = (is_defined || is_common) && (s->type & MACHO_PUBLIC),
                             .gives_way = is_common || (is_defined && (s->details & MACHO_WEAK)),
                             .is_writable = is_common || sections[s->section].is_writable});
    }
    free(all);
}

Symbols object_file_symbols(const char *path) {
    Symbols symbols = {0};
    Text file = {0};
    file_read(path, &file);
    if (number_at(&file, 0, 4) == MACHO_MAGIC)
        read_macho(&file, &symbols);
    else if (file.length > 64 && string_starts(file.bytes, "\177ELF") && file.bytes[5] == 1)
        read_elf(&file, &symbols);
    if (symbols_find(&symbols, "__gnu_lto_slim") != NULL)
        symbols_free(&symbols);
    text_free(&file);
    return symbols;
}

bool object_file_is_macho(const char *path) {
    Text file = {0};
    file_read(path, &file);
    bool is_macho = number_at(&file, 0, 4) == MACHO_MAGIC;
    text_free(&file);
    return is_macho;
}
