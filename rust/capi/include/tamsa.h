/* tamsa: reading Seismic Unix (SU) and SEG-Y files, and writing SU. For C99 and C++.
 *
 * A function that returns int returns a status, and leaves its results untouched unless that is
 * TAMSA_OK or it says otherwise. Indices count from 0, and messages count traces from 1.
 * Any function may be called from any thread.
 */
#ifndef TAMSA_H
#define TAMSA_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Statuses. Every error is above zero, and later releases may add more. */
enum {
    TAMSA_END = -1,           /* there is no such trace: the file ends before it */
    TAMSA_OK = 0,
    TAMSA_INPUT_ERROR = 1,    /* an argument cannot be used */
    TAMSA_FORMAT_ERROR = 2,   /* the file is damaged, or neither SU nor SEG-Y */
    TAMSA_IO_ERROR = 3,       /* the system could not open, read or write */
    TAMSA_INTERNAL_ERROR = 4  /* a fault in tamsa */
};

/* Flags for opening and creating, to be joined with |. An unknown one is an error. */
enum {
    TAMSA_BIG_ENDIAN = 1,
    TAMSA_XDR = TAMSA_BIG_ENDIAN,
    TAMSA_LITTLE_ENDIAN = 2,
    TAMSA_NATIVE = 4,  /* this machine's byte order */
    TAMSA_SALVAGE = 8  /* read the whole traces before any damage, with a warning */
};

/* An open file. Using one that has been closed is an error, and harmless. */
typedef struct tamsa_traces tamsa_traces;

/* A trace header: SU's 240 bytes, each key in this machine's byte order. It is plain data, to be
 * copied by assignment. A new one starts as {0}. */
typedef struct tamsa_header {
    unsigned char bytes[240];
} tamsa_header;

/* The library's version, such as "0.1.0". */
const char *tamsa_version(void);

/* Why this thread's latest call that did not return TAMSA_OK failed. Never NULL, and valid until
 * the next such call. */
const char *tamsa_message(void);

/* Opens an SU or SEG-Y file, gzipped or not, for reading. The path "-" is standard input. The
 * byte order is detected unless a flag gives it. After an error *file is NULL. */
int tamsa_traces_open(const char *path, int flags, tamsa_traces **file);

/* Starts an SU file, in XDR order unless a flag gives another. The path "-" is standard output.
 * After an error *file is NULL.
 *
 * If the path exists, traces go to PATH.partial, which replaces it on closing or when the program
 * ends with status 0. So the output may be the input, and a failed run leaves both files. */
int tamsa_traces_create(const char *path, int flags, tamsa_traces **file);

/* Closes a file, even if that returns an error. NULL is allowed. */
int tamsa_traces_close(tamsa_traces *file);

/* Closes a file, and removes it if it was being written. An earlier file of its name stays. */
int tamsa_traces_discard(tamsa_traces *file);

/* Gives TAMSA_BIG_ENDIAN or TAMSA_LITTLE_ENDIAN. */
int tamsa_traces_byteorder(tamsa_traces *file, int *order);

/* Gives the number of traces in a file, or written so far. To count a pipe or a gzip file it is
 * copied to a temporary file, which a pipe allows only before its traces have gone by. */
int tamsa_traces_count(tamsa_traces *file, int64_t *count);

/* Gives the number of samples in a trace, or returns TAMSA_END. */
int tamsa_traces_length(tamsa_traces *file, int64_t index, int64_t *ns);

/* Reads a trace into room for `capacity` samples and gives its length, or returns TAMSA_END.
 *
 * Any of header, samples and ns may be NULL. If the room is too small, that is an input error
 * which still sets *ns, and the call can be repeated. A pipe gives its traces once and in
 * ascending order, unless it has been counted. */
int tamsa_traces_read(tamsa_traces *file, int64_t index, tamsa_header *header, float *samples,
                      int64_t capacity, int64_t *ns);

/* Adds a trace of 1 to 65535 samples, as many as the file's first. The stored header has this ns.
 * Nothing is held back: on return the system has the trace. */
int tamsa_traces_write(tamsa_traces *file, const tamsa_header *header, const float *samples,
                       int64_t ns);

/* The next doubt about a file that is being read, or NULL if none is left. It is valid until this
 * thread asks for another. */
const char *tamsa_traces_warning(tamsa_traces *file);

/* Gives the stored value of a key, named as in Seismic Unix. A double holds each one exactly. */
int tamsa_header_get(const tamsa_header *header, const char *key, double *value);

/* Stores a value. One that is out of range, or a fraction for an integer key, is an error. */
int tamsa_header_set(tamsa_header *header, const char *key, double value);

#ifdef __cplusplus
}
#endif

#endif
