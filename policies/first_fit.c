/* First fit: take the lowest block that is large enough. It is the policy that mm.c starts with,
 * kept here to compare against once you have changed yours.
 *
 *     ./mdriver --fit policies/first_fit.c --fit policies/next_fit.c
 */
static void *find_fit(size_t asize) {
    char *bp = heap_listp;
    while (GET_ALLOC(HDRP(bp)) || GET_SIZE(HDRP(bp)) < asize) {
        if (GET_SIZE(HDRP(bp)) == 0)
            return NULL;
        bp = NEXT_BLKP(bp);
    }
    return bp;
}
