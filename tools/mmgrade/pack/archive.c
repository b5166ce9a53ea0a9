#include "archive.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* One date for every member, 2 January 2020: the same input gives the same bytes, and make finds
 * no file from the future. */
#define UNIX_DATE 1577923200U
#define DOS_DATE ((2020 - 1980) << 9 | 1 << 5 | 2)

void archive_add(Archive *archive, char *name, Text *contents, bool executable) {
    archive->members = room_for_one_more(archive->members, archive->count, sizeof(Member));
    archive->members[archive->count++] = (Member){name, *contents, executable};
    *contents = (Text){0};
}

void archive_free(Archive *archive) {
    for (size_t i = 0; i < archive->count; i++) {
        free(archive->members[i].name);
        text_free(&archive->members[i].contents);
    }
    free(archive->members);
    *archive = (Archive){0};
}

static void put(Text *out, int bytes, uint64_t value) {
    for (int i = 0; i < bytes; i++)
        text_add_bytes(out, &(unsigned char){(unsigned char)(value >> 8 * i)}, 1);
}

static uint32_t crc32_of(const Text *contents) {
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < contents->length; i++) {
        crc ^= (unsigned char)contents->bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0xedb88320U : 0);
    }
    return ~crc;
}

static unsigned mode_of(const Member *member) {
    return member->executable ? 0755 : 0644;
}

/* The fields that a zip's two records of a member have in common. */
static void put_zip_fields(Text *out, const Member *member, uint32_t crc) {
    enum { VERSION_NEEDED = 10, NAMES_ARE_UTF8 = 0x800 };
    put(out, 2, VERSION_NEEDED);
    put(out, 2, NAMES_ARE_UTF8);
    put(out, 4, 0); /* stored, at midnight */
    put(out, 2, DOS_DATE);
    put(out, 4, crc);
    put(out, 4, member->contents.length);
    put(out, 4, member->contents.length);
    put(out, 2, strlen(member->name));
    put(out, 2, 0); /* no extra field */
}

void archive_zip(const Archive *archive, Text *out) {
    enum { MADE_ON_UNIX = 3 << 8 | 10, REGULAR_FILE = 0100000 };
    Text directory = {0};
    for (const Member *m = archive->members; m != archive->members + archive->count; m++) {
        uint32_t crc = crc32_of(&m->contents);
        text_add(&directory, "PK\1\2");
        put(&directory, 2, MADE_ON_UNIX);
        put_zip_fields(&directory, m, crc);
        put(&directory, 6, 0); /* no comment, the first disk, no attributes */
        put(&directory, 4, (uint64_t)(REGULAR_FILE | mode_of(m)) << 16);
        put(&directory, 4, out->length);
        text_add(&directory, m->name);

        text_add(out, "PK\3\4");
        put_zip_fields(out, m, crc);
        text_add(out, m->name);
        text_add_bytes(out, text_string(&m->contents), m->contents.length);
    }
    size_t directory_start = out->length;
    if (directory_start > INT32_MAX || archive->count > UINT16_MAX)
        give_up("the package is too large for a zip file");
    text_add_bytes(out, text_string(&directory), directory.length);
    text_add(out, "PK\5\6");
    put(out, 4, 0);
    put(out, 2, archive->count);
    put(out, 2, archive->count);
    put(out, 4, directory.length);
    put(out, 4, directory_start);
    put(out, 2, 0);
    text_free(&directory);
}

enum { TAR_BLOCK = 512 };

static void put_tar_header(Text *out, const Member *member) {
    enum {
        NAME_SIZE = 100,
        MODE = 100,
        CHECKSUM = 148,
        TYPE = 156,
        MAGIC = 257,
        FOLDER = 345,
        FOLDER_SIZE = 155
    };
    char header[TAR_BLOCK] = {0};
    const char *slash = strlen(member->name) > NAME_SIZE ? strrchr(member->name, '/') : NULL;
    const char *name = slash ? slash + 1 : member->name;
    size_t folder_length = slash ? (size_t)(slash - member->name) : 0;
    if (strlen(name) > NAME_SIZE || folder_length > FOLDER_SIZE)
        give_up("the name %s is too long for a tar file", member->name);
    snprintf(header, NAME_SIZE + 1, "%s", name);
    memcpy(header + FOLDER, member->name, folder_length);
    /* Mode, owner, group, size, date, and blanks where the checksum goes. */
    snprintf(header + MODE, TYPE - MODE + 1, "%07o%c%07o%c%07o%c%011" PRIo32 "%c%011o%c        ",
             mode_of(member), 0, 0U, 0, 0U, 0, (uint32_t)member->contents.length, 0, UNIX_DATE, 0);
    header[TYPE] = '0';
    memcpy(header + MAGIC, (const char[]){'u', 's', 't', 'a', 'r', 0, '0', '0'}, 8);
    unsigned sum = 0;
    for (size_t i = 0; i < TAR_BLOCK; i++)
        sum += (unsigned char)header[i];
    snprintf(header + CHECKSUM, 7, "%06o", sum & 0777777);
    text_add_bytes(out, header, TAR_BLOCK);
}

void archive_tar(const Archive *archive, Text *out) {
    static const char zeros[2 * TAR_BLOCK];
    for (const Member *m = archive->members; m != archive->members + archive->count; m++) {
        put_tar_header(out, m);
        text_add_bytes(out, text_string(&m->contents), m->contents.length);
        text_add_bytes(out, zeros, (TAR_BLOCK - out->length % TAR_BLOCK) % TAR_BLOCK);
    }
    text_add_bytes(out, zeros, sizeof zeros);
}

static void put_gzip(Text *out, const Text *contents) {
    text_add_bytes(out, "\x1f\x8b\x08\0\0\0\0\0\0\x03", 10);
    for (size_t done = 0; done < contents->length;) {
        size_t size = (size_t)smaller_of(contents->length - done, UINT16_MAX);
        put(out, 1, done + size == contents->length); /* a stored block; is it the last? */
        put(out, 2, size);
        put(out, 2, ~size);
        text_add_bytes(out, contents->bytes + done, size);
        done += size;
    }
    put(out, 4, crc32_of(contents));
    put(out, 4, contents->length);
}

void archive_as_named(const Archive *archive, const char *name, Text *out) {
    Text tar = {0};
    if (string_ends(name, ".zip")) {
        archive_zip(archive, out);
    } else if (string_ends(name, ".gz") || string_ends(name, ".tgz")) {
        archive_tar(archive, &tar);
        put_gzip(out, &tar);
    } else {
        archive_tar(archive, out);
    }
    text_free(&tar);
}
