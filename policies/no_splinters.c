/* Split only when the rest is worth having. Tiny free blocks are seldom used, yet every search
 * steps over them; leaving them inside the allocated block trades some space for a shorter list.
 *
 *     ./mdriver --place policies/no_splinters.c
 */
#define SMALLEST_USEFUL_BLOCK 48

static void place(void *bp, size_t asize) {
    size_t size = GET_SIZE(HDRP(bp));
    size_t taken = size - asize < SMALLEST_USEFUL_BLOCK ? size : asize;

    PUT(HDRP(bp), PACK(taken, 1));
    PUT(FTRP(bp), PACK(taken, 1));
    if (taken < size) {
        char *rest = NEXT_BLKP(bp);
        PUT(HDRP(rest), PACK(size - taken, 0));
        PUT(FTRP(rest), PACK(size - taken, 0));
    }
}
