package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// parseNumber takes Fortran's 1d-8 too, as Ipopt does.
func parseNumber(text string) (float64, error) {
	if v, err := strconv.ParseFloat(text, 64); err == nil {
		return v, nil
	}
	return strconv.ParseFloat(strings.Replace(strings.ToLower(text), "d", "e", 1), 64)
}

// setNumber sets a finite number that passes a test, which the error describes.
func setNumber(dst *float64, text, described string, passes func(float64) bool) error {
	v, err := parseNumber(text)
	if err != nil || math.IsInf(v, 0) || v != v || !passes(v) {
		return errors.New("expected " + described)
	}
	*dst = v
	return nil
}

// setInt takes 1e4 and 3000.0 too, for that is how scripts often write a count.
func setInt(dst *int, text string, least int) error {
	v, err := parseNumber(text)
	if err != nil || v != math.Trunc(v) || v < float64(least) {
		return fmt.Errorf("expected a whole number from %d up", least)
	}
	*dst = int(min(v, math.MaxInt32))
	return nil
}

// setNoneAsNegative sets a field whose zero is its default, and whose negative values mean none.
func setNoneAsNegative(dst *int, text string) error {
	err := setInt(dst, text, 0)
	if *dst == 0 {
		*dst = -1
	}
	return err
}

func setPositive(dst *float64, text string, most float64) error {
	if err := setNumber(dst, text, "a positive number", func(v float64) bool { return v > 0 }); err != nil {
		return err
	}
	if *dst > most {
		return fmt.Errorf("expected at most %v", most)
	}
	return nil
}

// setLimit sets a positive limit, which inf puts out of reach, as it does for Ipopt.
func setLimit(dst *float64, text string) error { return setPositive(dst, finite(text), anyNumber) }

// finite respells an infinity as a number that nothing in a solve reaches, and that is still safe to multiply.
func finite(text string) string {
	const outOfReach = 1e100
	if v, err := parseNumber(text); err == nil && math.IsInf(v, 0) {
		return fmt.Sprint(math.Copysign(outOfReach, v))
	}
	return text
}

// setObjectiveChange takes 0 too, as Ipopt does, and stores the least positive number for it.
func setObjectiveChange(c *config, text string) error {
	var change float64
	err := setNumber(&change, finite(text), "a number from 0 up", func(v float64) bool { return v >= 0 })
	c.acceptable.ObjectiveChange = max(change, math.SmallestNonzeroFloat64)
	return err
}

// setBool stores yes for a true value, and its opposite for a false one.
func setBool(dst *bool, text string, yes bool) error {
	switch strings.ToLower(text) {
	case "1", "yes", "true", "on":
		*dst = yes
	case "0", "no", "false", "off":
		*dst = !yes
	default:
		return errors.New("expected yes or no")
	}
	return nil
}

func setChoice(dst *string, text string, choices ...string) error {
	*dst = strings.ToLower(text)
	if !slices.Contains(choices, *dst) {
		return fmt.Errorf("expected one of %s", strings.Join(choices, ", "))
	}
	return nil
}

func setDuration(dst *time.Duration, text string) error {
	const forever = 1e9 // seconds that still fit in a time.Duration
	seconds, err := parseNumber(text)
	if err != nil {
		d, _ := time.ParseDuration(text)
		seconds = d.Seconds()
	}
	if !(seconds > 0) {
		return errors.New("expected a positive number of seconds, or a time such as 2m30s")
	}
	*dst = max(1, time.Duration(min(seconds, forever)*float64(time.Second)))
	return nil
}

func setMaxTime(c *config, text string) error {
	c.wallTime, c.cpuTime = 0, 0
	return setDuration(&c.solve.MaxTime, text)
}

// setOneOfTwoTimes sets one of Ipopt's two limits on time, of which the lesser holds.
func setOneOfTwoTimes(c *config, dst *time.Duration, text string) error {
	err := setDuration(dst, text)
	c.solve.MaxTime = min(cmp.Or(c.wallTime, *dst), cmp.Or(c.cpuTime, *dst))
	return err
}

func setMaxBytes(c *config, text string) error {
	var n int
	err := setInt(&n, text, 1)
	c.read.MaxBytes = int64(n)
	return err
}

// setObjectiveFactor follows Ipopt, where a negative factor turns the objective round.
func setObjectiveFactor(c *config, text string) error {
	var factor float64
	err := setNumber(&factor, text, "a number other than 0", func(v float64) bool { return v != 0 })
	c.pose.objectiveFactor, c.read.Reverse = math.Abs(factor), factor < 0
	return err
}

func setPrintLevel(c *config, text string) error {
	err := setInt(&c.printLevel, text, 0)
	c.silent = c.printLevel == 0
	return err
}
