#include "zip_names.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* The sizes of the format's records, and the offsets of their fields. */
enum { ZIP_END = 22, ZIP_END_START = 16, LONGEST_ZIP_COMMENT = 65535 };
enum { ZIP64_LOCATOR = 20, ZIP64_LOCATOR_END = 8, ZIP64_END = 56, ZIP64_END_START = 48 };
enum { ENTRY_SIZE = 46, ENTRY_HOST = 5, ENTRY_FLAGS = 8, ENTRY_LENGTHS = 28, ENTRY_MODE = 40 };
enum { HOST_UNIX = 3, FLAG_ENCRYPTED = 1 };

static uint64_t little_endian(const unsigned char *bytes, size_t count) {
    uint64_t number = 0;
    while (count-- > 0)
        number = number << 8 | bytes[count];
    return number;
}

/* Returns the size if there is no list of members. */
static uint64_t directory_start(const unsigned char *zip, size_t size) {
    size_t end = size - ZIP_END;
    while (memcmp(zip + end, "PK\5\6", 4) != 0) {
        if (end-- == 0 || size - end > ZIP_END + LONGEST_ZIP_COMMENT)
            return size;
    }
    if (end < ZIP64_LOCATOR + ZIP64_END || memcmp(zip + end - ZIP64_LOCATOR, "PK\6\7", 4) != 0)
        return little_endian(zip + end + ZIP_END_START, 4);
    uint64_t long_end = little_endian(zip + end - ZIP64_LOCATOR + ZIP64_LOCATOR_END, 8);
    return long_end <= size - ZIP64_END ? little_endian(zip + long_end + ZIP64_END_START, 8) : size;
}

/* On DOS a backslash parts folders, and a member has no mode. */
static void mark_as_unix(unsigned char *entry, size_t length) {
    unsigned char *name = entry + ENTRY_SIZE;
    for (size_t i = 0; i < length; i++)
        name[i] = name[i] == '\\' ? '/' : name[i];
    unsigned mode = name[length - 1] == '/' ? 040755 : 0100644;
    entry[ENTRY_HOST] = HOST_UNIX;
    entry[ENTRY_MODE] = (unsigned char)mode;
    entry[ENTRY_MODE + 1] = (unsigned char)(mode >> 8);
}

static bool check_entries(unsigned char *zip, size_t size, bool mends, Words *encrypted) {
    bool garbles = false;
    for (uint64_t at = directory_start(zip, size);
         at < size && size - at > ENTRY_SIZE && memcmp(zip + at, "PK\1\2", 4) == 0;) {
        unsigned char *entry = zip + at;
        size_t length = (size_t)little_endian(entry + ENTRY_LENGTHS, 2);
        at += ENTRY_SIZE + length + little_endian(entry + ENTRY_LENGTHS + 2, 2) +
              little_endian(entry + ENTRY_LENGTHS + 4, 2);
        if (at > size)
            break;
        char *name = string_printf("%.*s", (int)length, (const char *)entry + ENTRY_SIZE);
        bool is_ascii = true;
        for (const char *c = name; *c != '\0'; c++)
            is_ascii = is_ascii && !(*c & 0x80);
        if (!is_ascii && entry[ENTRY_HOST] != HOST_UNIX && string_is_utf8(name)) {
            garbles = true;
            if (mends)
                mark_as_unix(entry, length);
        }
        if (entry[ENTRY_FLAGS] & FLAG_ENCRYPTED && encrypted != NULL && *name != '\0')
            words_add(encrypted, name);
        free(name);
    }
    return garbles;
}

bool zip_names_check(const char *path, bool mends, Words *encrypted) {
    int file = open(path, mends ? O_RDWR : O_RDONLY);
    struct stat status;
    size_t size = file >= 0 && fstat(file, &status) == 0 ? (size_t)status.st_size : 0;
    void *zip = size < ZIP_END
                    ? MAP_FAILED
                    : mmap(NULL, size, PROT_READ | (mends ? PROT_WRITE : 0), MAP_SHARED, file, 0);
    bool garbles = zip != MAP_FAILED && check_entries(zip, size, mends, encrypted);
    if (zip != MAP_FAILED)
        munmap(zip, size);
    if (file >= 0)
        close(file);
    return garbles;
}
