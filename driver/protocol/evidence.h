/* What a watched replay is asked to look for, and what it saw. It is part of the exchange. */
#ifndef EVIDENCE_H
#define EVIDENCE_H

#include <stdint.h>

enum { STACK_DEPTH = 8, RECENT_PLACES = 64, WATCHED_GLOBALS = 128 };

/* A code or data address, less that of mmkit_allocator, which moves with it; 0 for none. */
typedef int64_t Place;

typedef struct {
    uint64_t address;
    uint64_t size;
    uint64_t op; /* the one that returned it */
} BlockInfo;

typedef enum { ACCESS_NONE, ACCESS_LOAD, ACCESS_STORE, ACCESS_CALL } AccessKind;

typedef struct {
    uint64_t kind;
    uint64_t address;
    uint64_t size;
    uint64_t value; /* of a load: its first 8 bytes. Of a clue's writer: larger if later */
    int64_t op;
    int64_t replay;
    Place stack[STACK_DEPTH]; /* innermost first */
} Access;

typedef enum {
    OWNER_NOBODY,    /* not written in this replay */
    OWNER_ALLOCATOR, /* it wrote there last */
    OWNER_LIVE,      /* a live payload */
    OWNER_RELEASED,  /* the program's data, in a block that it has given up */
} Owner;

/* An access, and what was known of that memory at the time. */
typedef struct {
    Access access;
    uint64_t owner;
    Access writer;   /* the allocator's last store there, if any */
    BlockInfo block; /* for OWNER_LIVE */
} Clue;

typedef enum {
    FINDING_NONE,
    FINDING_WROTE_PAYLOAD,
    FINDING_WROTE_OUTSIDE,
    FINDING_FIT_USED,
    FINDING_FIT_SMALL,
    FINDING_FIT_FALSE,
    FINDING_FIT_MISSED,
    FINDING_PLACE_GIVEN_SMALL,
    FINDING_PLACE_FREE,
    FINDING_PLACE_SMALL,
    FINDING_PLACE_TAGS,
    FINDING_LOOP,
    FINDING_STOPPED_AT, /* a crash, abort or exit, or a refused mem_sbrk */
    FINDING_LOST_DATA,
    FINDING_RETURNED_FREE,
    FINDING_BAD_TAGS,
    FINDING_CHECKER,
} Finding;

enum {
    CLUE_STEP,    /* the wrong step itself */
    CLUE_ORIGIN,  /* the load that its address was computed from */
    CLUE_SUSPECT, /* the call's first load of memory that the allocator had not written */
    CLUE_EARLIER, /* its last store before place, if the tags were wrong by then */
    CLUE_WRITES,  /* the call's last stores */
    CLUE_READS = CLUE_WRITES + 12, /* its last loads from different words, latest first */
    CLUE_WORDS = CLUE_READS + 4,   /* the heap around the spot, 4 bytes each */
    CLUE_COUNT = CLUE_WORDS + 10
};

/* One word of one of the allocator's globals. */
typedef struct {
    Place place;
    uint64_t size;
    uint64_t after_first_init;
    uint64_t after_last_init;
    uint64_t at_the_end;
} GlobalWord;

typedef struct {
    /* The question. */
    int64_t replay;         /* the one to judge */
    int64_t last_op;        /* where it is known to fail */
    uint64_t fault_kind;    /* and how */
    uint64_t crash_address; /* if it was a crash at a known address; else 0 */
    uint64_t asks_checker;  /* look for the first op that leaves the heap unsound, instead */
    int64_t known_sound_op; /* from here, check after every op; before it, not at all */
    uint64_t checks_densely;
    uint64_t own_layout; /* the file grew from one of the kit's, so a bp is a payload address */
    uint64_t global_count;
    GlobalWord globals[WATCHED_GLOBALS];

    /* The answer. */
    uint64_t finding;
    uint64_t wanted; /* the size that find_fit or place was given */
    uint64_t spot;   /* the address that CLUE_WORDS surround */
    uint64_t store_count;
    Clue clues[CLUE_COUNT];
    Place function;              /* that the loop is in */
    Place places[RECENT_PLACES]; /* in the loop; or the last ones passed, latest first */
} Evidence;

#endif
