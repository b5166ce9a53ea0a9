/* Best fit: take the smallest block that is large enough, which saves the large ones for large
 * requests. It walks the whole heap unless it meets an exact fit.
 *
 *     ./mdriver --fit policies/best_fit.c
 */
static void *find_fit(size_t asize) {
    char *best = NULL;
    size_t best_size = SIZE_MAX;
    for (char *bp = heap_listp; GET_SIZE(HDRP(bp)) != 0; bp = NEXT_BLKP(bp)) {
        size_t size = GET_SIZE(HDRP(bp));
        if (GET_ALLOC(HDRP(bp)) || size < asize || size >= best_size)
            continue;
        if (size == asize)
            return bp;
        best = bp;
        best_size = size;
    }
    return best;
}
