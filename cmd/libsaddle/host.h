/* What both interfaces need to know of the process that has loaded the library. */
#ifndef SADDLE_HOST_H
#define SADDLE_HOST_H

#include <stdbool.h>

/* SADDLE_API marks what a host may call, and PRIVATE what only the library's own files may. */
#ifdef _WIN32
#define SADDLE_API __declspec(dllexport)
#define PRIVATE
#else
#define SADDLE_API __attribute__((visibility("default")))
#define PRIVATE __attribute__((visibility("hidden")))
#endif

#include "saddle.h"

/* Reports whether this process is a fork of the one that loaded the library. If so, Go must not be entered. */
PRIVATE bool host_is_forked(void);

/* Makes text, which came from malloc, the calling thread's last error, and takes over its freeing. */
PRIVATE void host_keep_error(char *text);

/* Returns the calling thread's last error. */
PRIVATE const char *host_last_error(void);

#endif
