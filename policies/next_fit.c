/* Next fit: resume where the last search ended, so the crowded front of the heap is not walked
 * again and again. Much faster than first fit, but it scatters blocks.
 *
 *     ./mdriver --fit policies/next_fit.c
 */
static void *find_fit(size_t asize) {
    char *start = rover;
    do {
        if (!GET_ALLOC(HDRP(rover)) && GET_SIZE(HDRP(rover)) >= asize)
            return rover;
        bool at_epilogue = GET_SIZE(HDRP(rover)) == 0;
        rover = at_epilogue ? heap_listp : NEXT_BLKP(rover);
    } while (rover != start);
    return NULL;
}
