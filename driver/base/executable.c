#include "executable.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "text.h"

/* Places in the header of a 64-bit ELF file, and the type of the segment that names the loader. */
enum { ELF_CLASS = 4, SEGMENTS_AT = 32, SEGMENT_SIZE = 54, SEGMENT_COUNT = 56, LOADER_SEGMENT = 3 };

static bool has_loader(FILE *file, const char *header) {
    uint64_t start;
    uint16_t size;
    uint16_t count;
    memcpy(&start, header + SEGMENTS_AT, sizeof start);
    memcpy(&size, header + SEGMENT_SIZE, sizeof size);
    memcpy(&count, header + SEGMENT_COUNT, sizeof count);
    uint32_t type = 0;
    for (uint64_t i = 0; i < count && type != LOADER_SEGMENT; i++) {
        if (fseek(file, (long)(start + i * size), SEEK_SET) != 0 ||
            fread(&type, sizeof type, 1, file) != 1)
            break;
    }
    return type == LOADER_SEGMENT;
}

static const char *obstacle_in(const char *path, bool may_be_script) {
    struct stat status;
    if (stat(path, &status) == 0 && (((status.st_mode & S_ISUID) && status.st_uid != getuid()) ||
                                     ((status.st_mode & S_ISGID) && status.st_gid != getgid())))
        return "is setuid or setgid";
    char header[256] = {0};
    FILE *file = fopen(path, "rb");
    if (file == NULL)
        return NULL;
    bool is_elf =
        fread(header, 1, sizeof header - 1, file) >= 64 && string_starts(header, "\177ELF");
    const char *obstacle = !is_elf                    ? NULL
                           : header[ELF_CLASS] == 1   ? "is a 32-bit program"
                           : has_loader(file, header) ? NULL
                                                      : "is statically linked";
    fclose(file);
    /* macOS lets no library into its own programs. */
    bool is_macho =
        string_starts(header, "\xcf\xfa\xed\xfe") || string_starts(header, "\xca\xfe\xba\xbe");
    if (is_macho &&
        string_listed(path, "/bin/* /sbin/* /usr/bin/* /usr/sbin/* /usr/libexec/* /System/*"))
        return "is part of macOS, which protects it";
    if (!may_be_script || !string_starts(header, "#!"))
        return obstacle;
    char *interpreter = header + 2 + strspn(header + 2, " \t");
    interpreter[strcspn(interpreter, " \t\r\n")] = '\0';
    return obstacle_in(interpreter, false);
}

const char *executable_obstacle(const char *path) {
    return obstacle_in(path, true);
}
