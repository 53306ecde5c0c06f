/* Uses of the C library, chosen by the first argument. */
#define _XOPEN_SOURCE 700
#include <assert.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <tamsa.h>

#define OK(call) assert((call) == TAMSA_OK)
#define REFUSED(call, words) assert((call) == TAMSA_INPUT_ERROR && strstr(tamsa_message(), words))

static tamsa_traces *input, *output;

/* Copies shots.su backwards, with its samples negated and cdp = 2 fldr. */
static int reverse(const char *path) {
    tamsa_header header;
    float samples[700];
    int64_t count, ns, i;
    double fldr;
    int status = TAMSA_OK;

    OK(tamsa_traces_open("shots.su", 0, &input));
    OK(tamsa_traces_create(path, TAMSA_LITTLE_ENDIAN, &output));
    OK(tamsa_traces_count(input, &count));
    while (count-- > 0 && status == TAMSA_OK) {
        OK(tamsa_traces_read(input, count, &header, samples, 700, &ns));
        OK(tamsa_header_get(&header, "fldr", &fldr));
        OK(tamsa_header_set(&header, "cdp", 2 * fldr));
        for (i = 0; i < ns; i++) samples[i] = -samples[i];
        status = tamsa_traces_write(output, &header, samples, ns);
    }
    return status;
}

static void misuse(void) {
    tamsa_header header = {0};
    float samples[701] = {0};
    int64_t number = 0;
    double value;
    int order;

    assert(*tamsa_message() == '\0');
    REFUSED(tamsa_traces_open(NULL, 0, &input), "path is NULL");
    REFUSED(tamsa_traces_open("", 0, &input), "empty");
    REFUSED(tamsa_traces_open("shots.su", 0, NULL), "file is NULL");
    REFUSED(tamsa_traces_open("shots.su", 64, &input), "flags is 64");
    REFUSED(tamsa_traces_open("shots.su", TAMSA_XDR | TAMSA_NATIVE, &input), "two byte orders");
    REFUSED(tamsa_traces_create("new.su", TAMSA_SALVAGE, &output), "flags is 8");
    REFUSED(tamsa_traces_create("new.SGY", 0, &output), "only plain SU");
    assert(tamsa_traces_create("no/folder.su", 0, &output) == TAMSA_IO_ERROR && !output);
    assert(tamsa_traces_open("shots.su", TAMSA_LITTLE_ENDIAN, &input) == TAMSA_FORMAT_ERROR);
    assert(!tamsa_traces_warning(input) && strstr(tamsa_message(), "shots.su"));
    assert(tamsa_traces_open("either.su", 0, &input) == TAMSA_FORMAT_ERROR);
    assert(strstr(tamsa_message(), "Give the byte order"));
    REFUSED(tamsa_traces_count(NULL, &number), "not open");
    OK(tamsa_traces_close(NULL));

    OK(tamsa_traces_open("shots.su", 0, &input));
    OK(tamsa_traces_byteorder(input, &order));
    assert(order == TAMSA_XDR);
    REFUSED(tamsa_traces_count(input, NULL), "count is NULL");
    REFUSED(tamsa_traces_read(input, -1, &header, samples, 700, NULL), "index is negative");
    REFUSED(tamsa_traces_read(input, 0, &header, samples, -1, NULL), "capacity is negative");
    REFUSED(tamsa_traces_read(input, 0, &header, samples, 699, &number), "room for 699");
    assert(number == 700 && samples[0] == 0);
    OK(tamsa_traces_read(input, 0, NULL, samples, 701, NULL));
    assert(samples[699] != 0 && samples[700] == 0);
    OK(tamsa_traces_read(input, 29, &header, NULL, 0, NULL));
    assert(tamsa_traces_read(input, 30, &header, NULL, 0, NULL) == TAMSA_END);
    assert(tamsa_traces_length(input, INT64_MAX, &number) == TAMSA_END);
    REFUSED(tamsa_traces_write(input, &header, samples, 700), "open for reading");
    OK(tamsa_traces_close(input));
    REFUSED(tamsa_traces_close(input), "not open");
    REFUSED(tamsa_traces_length(input, 0, &number), "not open");

    OK(tamsa_traces_create("new.su", 0, &output));
    REFUSED(tamsa_traces_read(output, 0, &header, NULL, 0, NULL), "open for writing");
    REFUSED(tamsa_traces_write(output, NULL, samples, 700), "header is NULL");
    REFUSED(tamsa_traces_write(output, &header, NULL, 700), "samples is NULL");
    REFUSED(tamsa_traces_write(output, &header, samples, 0), "1 to 65535");
    REFUSED(tamsa_traces_write(output, &header, samples, 65536), "1 to 65535");
    OK(tamsa_traces_write(output, &header, samples, 700));
    REFUSED(tamsa_traces_write(output, &header, samples, 701), "but the file has 700");
    OK(tamsa_traces_discard(output));
    assert(access("new.su", F_OK) != 0);

    REFUSED(tamsa_header_get(NULL, "cdp", &value), "header is NULL");
    REFUSED(tamsa_header_get(&header, NULL, &value), "key is NULL");
    REFUSED(tamsa_header_get(&header, "cdp", NULL), "value is NULL");
    REFUSED(tamsa_header_get(&header, "\xff", &value), "no header key");
    REFUSED(tamsa_header_set(&header, "trid", 32768), "does not fit");
    REFUSED(tamsa_header_set(&header, "ns", -1), "does not fit");
    REFUSED(tamsa_header_set(&header, "cdp", NAN), "does not fit");
    REFUSED(tamsa_header_set(&header, "d1", 1e39), "does not fit");

    OK(tamsa_traces_open("shots.segy", 0, &input));
    OK(tamsa_traces_read(input, 3, &header, NULL, 0, NULL));
    OK(tamsa_header_get(&header, "iline", &value));
    assert(value == 104);
    printf("%s", tamsa_version());
}

/* Each thread must get the traces that it asks for, and its own message. */
static void *share(void *name) {
    tamsa_header header = {0};
    double fldr;
    int i;

    REFUSED(tamsa_header_get(&header, name, &fldr), name);
    for (i = 0; i < 3000; i++) {
        OK(tamsa_traces_read(input, i % 2 ? 0 : 29, &header, NULL, 0, NULL));
        OK(tamsa_header_get(&header, "fldr", &fldr));
        assert(fldr == (i % 2 ? 9 : 21));
    }
    assert(strstr(tamsa_message(), name));
    return NULL;
}

int main(int count, char **words) {
    const char *use = count > 1 ? words[1] : "";

    if (!strcmp(use, "misuse")) {
        misuse();
    } else if (!strcmp(use, "threads")) {
        pthread_t other;
        OK(tamsa_traces_open("shots.su", 0, &input));
        assert(!pthread_create(&other, NULL, share, "first"));
        share("second");
        pthread_join(other, NULL);
    } else if (!strcmp(use, "full")) {
        struct rlimit size = {10000, 10000};
        signal(SIGXFSZ, SIG_IGN);
        assert(!setrlimit(RLIMIT_FSIZE, &size));
        assert(reverse(words[2]) == TAMSA_IO_ERROR);
        assert(tamsa_traces_close(output) == TAMSA_IO_ERROR);
    } else {
        OK(reverse(words[2]));
        if (!strcmp(use, "close")) OK(tamsa_traces_close(output));
        if (!strcmp(use, "fail")) return 3;
        if (!strcmp(use, "die")) raise(SIGKILL);
        if (!strcmp(use, "wander")) assert(!chdir("/"));
        if (!strcmp(use, "fork")) {
            if (!fork()) exit(0);
            wait(NULL);
            OK(tamsa_traces_close(output));
        }
    }
    return 0;
}
