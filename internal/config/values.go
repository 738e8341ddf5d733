package config

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

const (
	auto = "auto"
	none = "none"
)

// Rank is the dimension of a subspace; 0, written auto, leaves it to the tracker.
type Rank int

// UnmarshalText parses a rank.
func (r *Rank) UnmarshalText(text []byte) error {
	rank, err := parseWhole(string(text))
	if !strings.EqualFold(string(text), auto) && (err != nil || rank < 1) {
		return fmt.Errorf("%.40q is neither auto nor a whole number from 1", text)
	}
	*r = Rank(rank)
	return nil
}

// Forget is a forgetting factor; 0, written auto, leaves it to the tracker.
type Forget float64

// UnmarshalText parses a forgetting factor.
func (f *Forget) UnmarshalText(text []byte) error {
	factor, err := parseNumber(string(text))
	if !strings.EqualFold(string(text), auto) && (err != nil || factor <= 0 || factor > 1) {
		return fmt.Errorf("%.40q is neither auto nor a number above 0 and at most 1%s", text, commaHint(string(text)))
	}
	*f = Forget(factor)
	return nil
}

// Hertz is a frequency, written as 915e6 or 915MHz.
type Hertz float64

// UnmarshalText parses a frequency.
func (h *Hertz) UnmarshalText(text []byte) error {
	digits, scale := strings.ToLower(string(text)), 1.0
	for i, unit := range []string{"ghz", "mhz", "khz", "hz"} {
		if rest, ok := strings.CutSuffix(digits, unit); ok {
			digits, scale = strings.TrimSpace(rest), math.Pow10(9-3*i)
			break
		}
	}
	value, err := parseNumber(digits)
	if value *= scale; err != nil || value <= 0 || math.IsInf(value, 0) {
		return fmt.Errorf("%.40q is not a frequency such as 915e6 or 915MHz", text)
	}
	*h = Hertz(value)
	return nil
}

func parseNumber(text string) (float64, error) {
	value, err := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, fmt.Errorf("%.40q is not a number%s", text, commaHint(text))
	}
	return value, nil
}

// parseWhole also takes 1e4 and 10_000, but not 10.000, which may mean either ten or ten thousand.
func parseWhole(text string) (int64, error) {
	value, err := parseNumber(text)
	_, decimals, _ := strings.Cut(text, ".")
	grouped := len(decimals) == 3 && !strings.ContainsAny(decimals, "eE")
	if err != nil || grouped || value != math.Trunc(value) || math.Abs(value) > 1<<53 {
		return 0, fmt.Errorf("%.40q is not a whole number", text)
	}
	return int64(value), nil
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%.40q is neither true nor false", text)
}

func commaHint(text string) string {
	if strings.Contains(text, ",") {
		return " (write decimals with a point, and no commas)"
	}
	return ""
}
