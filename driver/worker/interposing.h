/* How a preloaded library takes over one of libc's functions. With ELF it is enough to have the
 * name. On macOS the function needs another name, and an entry in a table that the loader reads;
 * there, the library's own calls still go to libc. */
#ifndef INTERPOSING_H
#define INTERPOSING_H

#ifdef __APPLE__
#define OURS(name) ours_##name
#define INTERPOSED(type, name, parameters)                                                         \
    static type OURS(name) parameters;                                                             \
    __attribute__((used, section("__DATA,__interpose"))) static const struct {                     \
        type(*ours) parameters;                                                                    \
        type(*original) parameters;                                                                \
    } interpose_##name = {OURS(name), name};                                                       \
    static type OURS(name) parameters
#else
#define OURS(name) name
#define INTERPOSED(type, name, parameters)                                                         \
    __attribute__((visibility("default"))) type name parameters;                                   \
    type name parameters
#endif

#endif
