/* Imported functions that rely on what the AMPL Solver Library gives them. The tests link this file without -lm. */
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>
#include "funcadd.h"

/* bowl(x) is cosh(x - center), where only the thread that loaded the library knows the center. */
static __thread real center;
static real bowl(arglist *al)
{
	real x = al->ra[0] - center;
	usleep(2000); /* after which an untied goroutine is likely to move */
	if (al->derivs)
		al->derivs[0] = sinh(x);
	if (al->hes)
		al->hes[0] = cosh(x);
	return cosh(x);
}

/* root(x) is the square root, and ends the process for a negative x. */
static real root(arglist *al)
{
	real x = al->ra[0];
	if (x < 0)
		abort();
	if (al->derivs)
		al->derivs[0] = 0.5 / sqrt(x);
	if (al->hes)
		al->hes[0] = -0.25 / (x * sqrt(x));
	return sqrt(x);
}

/* deep() is 3, and needs 6 MiB of stack. */
static real deep(arglist *al)
{
	volatile char room[6 << 20];
	for (long k = sizeof room - 1; k >= 0; k -= 1000)
		room[k] = 3;
	return room[sizeof room - 1];
}

static void listed(AmplExports *ae, const char *format, ...)
{
	va_list list;
	va_start(list, format);
	vfprintf(ae->StdOut, format, list);
	va_end(list);
}

/* digits() is 0, and prints numbers: more of each kind than there are registers. */
static real digits(arglist *al)
{
	AmplExports *ae = al->AE;
	char text[40];
	listed(ae, "listed %.g %%.g %g\n", 1234.5625, 1234.5625);
	snprintf(text, sizeof text, "%8.g", 0.375);
	printf("variadic %s %d%d%d%d%d%d %g%g%g%g%g%g%g%g %.g\n", text, 1, 2, 3, 4, 5, 6, 1., 2., 3., 4., 5., 6., 7., 8., 1234.5625);
	return 0;
}

__attribute__((destructor)) static void farewell(void) { write(1, "destructor\n", 11); }

void funcadd(AmplExports *ae)
{
	center = 2;
	addfunc("bowl", bowl, FUNCADD_REAL_VALUED, 1, 0);
	addfunc("root", root, FUNCADD_REAL_VALUED, 1, 0);
	addfunc("deep", deep, FUNCADD_REAL_VALUED, 0, 0);
	addfunc("digits", digits, FUNCADD_REAL_VALUED, 0, 0);
}
