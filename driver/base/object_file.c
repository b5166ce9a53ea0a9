#include "object_file.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files.h"

#define MACHO_MAGIC 0xfeedfacfU
#define MACHO_UNIVERSAL_MAGIC 0xbebafecaU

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

/* Says where the file gives the start of its symbols' names. Their size follows that field. */
typedef struct {
    uint64_t field;
    size_t width;
} NameTable;

/* ---- ELF ---- */

enum { ELF_SYMBOL_TABLE = 2, ELF_WRITABLE = 1, ELF_COMMON = 0xfff2, ELF_WEAK = 2, ELF_SECTION = 3 };
enum { ELF_LOADER_SEGMENT = 3, ELF_I386 = 3, ELF_ARM64 = 183 };

/* The two classes of ELF have the same fields, but many are a word of 4 or 8 bytes. Returns that
 * size, or 0 for a file that is not little-endian ELF. */
static size_t elf_word(const Text *file) {
    bool is_elf = file->length > 64 && string_starts(file->bytes, "\177ELF") && file->bytes[5] == 1;
    return !is_elf ? 0 : file->bytes[4] == 1 ? 4 : 8;
}

static bool elf_has_loader(const Text *file) {
    for (uint64_t i = 0; i < number_at(file, 56, 2); i++) {
        uint64_t segment = number_at(file, 32, 8) + i * number_at(file, 54, 2);
        if (number_at(file, segment, 4) == ELF_LOADER_SEGMENT)
            return true;
    }
    return false;
}

typedef struct {
    const char *name;
    uint64_t type;
    uint64_t flags;
    uint64_t start;
    uint64_t size;
    uint64_t link; /* of a symbol table: the section that has its names */
    uint64_t start_field;
} ElfSection;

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
                        number_at(file, at + 8 + 4 * word, 4),
                        at + 8 + 2 * word};
}

static NameTable read_elf(const Text *file, Symbols *symbols) {
    size_t word = elf_word(file);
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
            (Symbol){.entry = at,
                     .size = number_at(file, at + 2 * word, word),
                     .is_undefined = index == 0,
                     .is_public = index != 0 && info >> 4 != 0,
                     .gives_way = index == ELF_COMMON || (index != 0 && info >> 4 == ELF_WEAK),
                     .is_writable =
                         index == ELF_COMMON || ((section.flags & ELF_WRITABLE) &&
                                                 !string_starts(section.name, ".data.rel.ro"))});
    }
    return (NameTable){elf_section(file, word, table.link).start_field, word};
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
    uint64_t entry;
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
static NameTable read_macho(const Text *file, Symbols *symbols) {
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
                          number_at(file, at + 4, 1),
                          number_at(file, at + 5, 1),
                          number_at(file, at + 6, 2),
                          number_at(file, at + 8, 8),
                          at};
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
                    (Symbol){.entry = s->entry,
                             .size = is_common ? s->address : end - smaller_of(s->address, end),
                             .is_undefined = !is_defined && !is_common,
                             .is_public = (is_defined || is_common) && (s->type & MACHO_PUBLIC),
                             .gives_way = is_common || (is_defined && (s->details & MACHO_WEAK)),
                             .is_writable = is_common || sections[s->section].is_writable});
    }
    free(all);
    return (NameTable){table + 16, 4};
}

/* ---- Objects ---- */

static NameTable read_symbols(const Text *file, Symbols *symbols) {
    NameTable names = number_at(file, 0, 4) == MACHO_MAGIC ? read_macho(file, symbols)
                      : elf_word(file) != 0                ? read_elf(file, symbols)
                                                           : (NameTable){0};
    if (symbols_find(symbols, "__gnu_lto_slim") != NULL)
        symbols_free(symbols);
    return names;
}

Symbols object_file_symbols(const char *path) {
    Symbols symbols = {0};
    Text file = {0};
    file_read(path, &file);
    read_symbols(&file, &symbols);
    text_free(&file);
    return symbols;
}

static void put_number(Text *file, uint64_t at, size_t size, uint64_t number) {
    for (size_t i = 0; i < size && at < file->length && size <= file->length - at; i++)
        file->bytes[at + i] = (char)(number >> 8 * i);
}

/* The table of names gets longer, so it moves to the file's end, unless it is there already. */
bool object_file_rename(Text *file, const char *kept, const char *suffix) {
    Symbols symbols = {0};
    NameTable table = read_symbols(file, &symbols);
    uint64_t start = smaller_of(number_at(file, table.field, table.width), file->length);
    uint64_t size = number_at(file, table.field + table.width, table.width);
    if (symbols.count == 0 || size > file->length - start)
        return false;
    Text names = {0};
    text_add_bytes(&names, file->bytes + start, (size_t)size);
    for (const Symbol *s = symbols.items; s != symbols.items + symbols.count; s++) {
        if (!s->is_public || string_listed(s->name, kept))
            continue;
        const char *name = string_at(file, start + number_at(file, s->entry, 4));
        put_number(file, s->entry, 4, names.length);
        text_printf(&names, "%.200s%s%c", name, suffix, '\0');
    }
    text_add_bytes(&names, (char[8]){0}, -names.length % 8);
    if (start + size == file->length)
        text_truncate(file, (size_t)start);
    put_number(file, table.field, table.width, file->length);
    put_number(file, table.field + table.width, table.width, names.length);
    text_add_bytes(file, names.bytes, names.length);
    text_free(&names);
    symbols_free(&symbols);
    return true;
}

bool object_file_has_constructors(const Text *file) {
    size_t word = elf_word(file);
    bool has = word == 0;
    for (uint64_t i = 0; !has && i < number_at(file, 36 + 3 * word, 2); i++)
        has = string_listed(elf_section(file, word, i).name,
                            ".init* .fini* .preinit* .ctors* .dtors*");
    return has;
}

/* ---- Programs, which can be large, and say all of this at their start ---- */

static Text start_of(const char *path) {
    char bytes[1 << 14];
    Text start = {0};
    FILE *file = fopen(path, "rb");
    text_add_bytes(&start, bytes, file ? fread(bytes, 1, sizeof bytes, file) : 0);
    if (file != NULL)
        fclose(file);
    return start;
}

bool object_file_is_macho(const char *path) {
    Text start = start_of(path);
    uint64_t magic = number_at(&start, 0, 4);
    text_free(&start);
    return magic == MACHO_MAGIC || magic == MACHO_UNIVERSAL_MAGIC;
}

const char *object_file_emulator(const char *path) {
    Text start = start_of(path);
    uint64_t machine = elf_word(&start) != 0 ? number_at(&start, 18, 2) : 0;
    text_free(&start);
    return machine == ELF_I386 ? "qemu-i386" : machine == ELF_ARM64 ? "qemu-aarch64" : NULL;
}

static const char *obstacle_in(const char *path, bool may_be_script) {
    struct stat status;
    if (stat(path, &status) == 0 && (((status.st_mode & S_ISUID) && status.st_uid != getuid()) ||
                                     ((status.st_mode & S_ISGID) && status.st_gid != getgid())))
        return "is setuid or setgid";
    if (object_file_is_macho(path) &&
        string_listed(path, "/bin/* /sbin/* /usr/bin/* /usr/sbin/* /usr/libexec/* /System/*"))
        return "is part of macOS, which protects it";
    Text start = start_of(path);
    const char *obstacle = string_starts(start.bytes, "\177ELF\1") ? "is a 32-bit program"
                           : elf_word(&start) == 8 && !elf_has_loader(&start)
                               ? "is statically linked"
                               : NULL;
    if (may_be_script && string_starts(start.bytes, "#!")) {
        char *interpreter = start.bytes + 2 + strspn(start.bytes + 2, " \t");
        interpreter[strcspn(interpreter, " \t\r\n")] = '\0';
        obstacle = obstacle_in(interpreter, false);
    }
    text_free(&start);
    return obstacle;
}

const char *object_file_preload_obstacle(const char *path) {
    return obstacle_in(path, true);
}
