#include "host.h"

#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

static pid_t loader;

/* The messages are under a key, and not in a thread-local array, because Go makes the library's
 * thread-local storage static, and dlopen has only a few hundred bytes of that for all libraries. */
static pthread_key_t error_key;
static bool has_error_key;

__attribute__((constructor)) static void note_loading(void) {
  loader = getpid();
  has_error_key = pthread_key_create(&error_key, free) == 0;
}

bool host_is_forked(void) { return getpid() != loader; }

void host_keep_error(char *text) {
  if (!has_error_key) {
    free(text);
    return;
  }
  char *earlier = pthread_getspecific(error_key);
  bool kept = pthread_setspecific(error_key, text) == 0;
  free(kept ? earlier : text);
}

const char *host_last_error(void) {
  if (host_is_forked()) {
    return "this process was forked after libsaddle was loaded, and lacks the library's threads: "
           "fork before the first use, or start a new process (in Python, multiprocessing's \"spawn\")";
  }
  if (!has_error_key) {
    return "libsaddle cannot keep messages, because the process had no thread-specific key left";
  }
  const char *text = pthread_getspecific(error_key);
  return text ? text : "";
}
