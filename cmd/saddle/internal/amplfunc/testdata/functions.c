/* Imported functions for the tests. The header is the AMPL Solver Library's own,
 * so it checks the layouts that the Go side declares. */
#include <math.h>
#include <string.h>
#include "funcadd.h"

/* power(x, n) is x to a constant power. */
static real power(arglist *al)
{
	real x = al->ra[0], n = al->ra[1];
	if (al->derivs) {
		if (!al->dig || !al->dig[1]) {
			al->Errmsg = "'the exponent is not constant";
			return 0;
		}
		al->derivs[0] = n * pow(x, n - 1);
		al->derivs[1] = NAN;
		if (al->hes) {
			al->hes[0] = n * (n - 1) * pow(x, n - 2);
			al->hes[1] = al->hes[2] = NAN;
		}
	}
	return pow(x, n);
}

/* mix(x, kind, y) is k x log y, where the string chooses k. It fails unless y is positive. */
static real mix(arglist *al)
{
	AmplExports *ae = al->AE;
	real x = al->ra[al->at[0]], y = al->ra[al->at[2]];
	real k = strcmp(al->sa[-al->at[1] - 1], "heavy # water") ? 1 : *(real *)al->funcinfo;
	if (y <= 0) {
		al->Errmsg = TempMem(al->TMI, 40);
		snprintf(al->Errmsg, 40, "y is %.1f", y);
		return 0;
	}
	if (al->derivs) {
		al->derivs[0] = k * log(y);
		al->derivs[1] = k * x / y;
		if (al->hes) {
			al->hes[1] = k / y;
			al->hes[2] = -k * x / (y * y);
		}
	}
	return k * x * log(y);
}

/* rough(x) is x², without a second derivative. */
static real rough(arglist *al)
{
	if (al->hes) {
		al->Errmsg = "\"not written yet";
		return 0;
	}
	if (al->derivs)
		al->derivs[0] = 2 * al->ra[0];
	return al->ra[0] * al->ra[0];
}

static int compare(const void *a, const void *b, void *sign)
{
	return *(int *)sign * ((*(real *)a > *(real *)b) - (*(real *)a < *(real *)b));
}

/* second(x, y, ...) is the second largest argument. */
static real second(arglist *al)
{
	AmplExports *ae = al->AE;
	int descending = -1;
	qsortv(al->ra, al->nr, sizeof(real), compare, &descending);
	return al->ra[1];
}

/* setting() is a number from the environment, read through the solver's services, plus the seed. */
static unsigned long seed;
static real setting(arglist *al)
{
	AmplExports *ae = al->AE;
	int whole = 0;
	(*ae->Sscanf)("40", "%d", &whole);
	return whole + strtod(getenv("SADDLE_TEST_SETTING"), 0) + seed;
}

static void set_seed(void *unused, unsigned long value) { seed = value; }

static void farewell(void *exports)
{
	AmplExports *ae = exports;
	if (getenv("SADDLE_TEST_FAREWELL"))
		fprintf(ae->StdOut, "farewell from %s\n", "C");
}

void funcadd(AmplExports *ae)
{
	static real heavy = 2;
	addfunc("power", power, FUNCADD_REAL_VALUED, 2, 0);
	addfunc("mix", mix, FUNCADD_STRING_ARGS, 3, &heavy);
	addfunc("rough", rough, FUNCADD_REAL_VALUED, 1, 0);
	addfunc("second", second, FUNCADD_REAL_VALUED, -3, 0);
	addfunc("setting", setting, FUNCADD_REAL_VALUED, 0, 0);
	addrand("noise", rough, rough, 0, 1, 0);
	addrandinit(set_seed, 0);
	at_exit(farewell, ae);
}
