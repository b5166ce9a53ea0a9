/* Finds the submissions in a class's download, packed or not. It only reads there. */
#ifndef SUBMISSIONS_H
#define SUBMISSIONS_H

#include "layouts.h"

/* One student's or team's latest attempt. */
typedef struct {
    char *student; /* unique in the class */
    const char *id;
    char *email;
    const Person *people;
    size_t people_count;
    const char *home;     /* the folder or file that stands for it, in the download */
    Files files;          /* under the names that the student gave them */
    Words download_names; /* of the same files */
    Words notes;
    const char *doubt; /* about whose it is or whether it is the latest, or NULL */
    bool is_loose;     /* It is one file among those of others, and may be a link to anywhere. */
    bool has_earlier_attempts;
} Submission;

typedef struct {
    Submission *items; /* by student */
    size_t count;
    const char *layout;
    Words unused; /* the files that belong to no submission */
} Submissions;

/* Gives up if there are none. */
Submissions submissions_find(const char *download);
/* Takes all that is in the folder for one student's. */
Submissions submissions_of_one(const char *folder);

#endif
