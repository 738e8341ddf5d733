package config

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/trackerd/trackerd/internal/format/dtype"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/stream/alarm"
	"github.com/trackerd/trackerd/internal/stream/doa"
	"github.com/trackerd/trackerd/tracker"
)

// Settings says how one stream is tracked. Start from DefaultSettings.
type Settings struct {
	Rank          Rank    `name:"rank" default:"auto" placeholder:"N|auto" group:"Subspace" help:"The dimension of the subspace (default auto)."`
	MaxRank       int     `name:"max-rank" default:"64" range:"[1,)" group:"Subspace" help:"The most that an automatic rank may reach."`
	VarianceShare float64 `name:"variance-share" range:"[0,1)" placeholder:"S" group:"Subspace" help:"Choose the smallest rank that holds this share of the variance."`
	Tolerance     float64 `name:"tolerance" default:"1e-6" range:"(0,1)" group:"Subspace" help:"The error at which a solve stops."`
	ResetMethod   string  `name:"reset-method" default:"eigen" enum:"eigen,newton,cg,stiefel" group:"Subspace" help:"The method of automatic resets: eigen, newton, cg or stiefel."`
	Threads       int     `name:"threads" range:"[0,)" placeholder:"N" group:"Subspace" help:"The most cores for one large update (default all)."`

	Forget          Forget `name:"forget" default:"auto" placeholder:"F|auto" group:"Covariance" help:"The factor by which each sample fades older ones, 0 < F <= 1; 1 never forgets (the default suits the channels)."`
	Window          int    `name:"window" range:"[0,)" placeholder:"N" group:"Covariance" help:"Weigh the last N samples equally, in place of --forget."`
	Center          bool   `name:"center" group:"Covariance" help:"Subtract the mean."`
	Standardize     bool   `name:"standardize" group:"Covariance" help:"Subtract the mean and scale each channel to unit variance."`
	ForwardBackward bool   `name:"forward-backward" group:"Covariance" help:"Average the covariance with its mirror image, for symmetric arrays."`
	Model           string `name:"model" default:"auto" enum:"auto,dense,lowrank" group:"Covariance" help:"Keep all of the covariance (dense) or a factor of it (lowrank)."`
	Update          string `name:"update" default:"replace" enum:"replace,add,average" group:"Covariance" help:"What a matrix does to a covariance stream: replace, add or average."`

	Datatype dtype.Type `name:"datatype" placeholder:"TYPE" group:"Input" help:"The type of headerless data, in SigMF's names, such as cf32_le."`
	Channels int        `name:"channels" range:"[0,)" placeholder:"N" group:"Input" help:"The channels of headerless data."`
	Complex  bool       `name:"complex" group:"Input" help:"Track in complex numbers even if the first input is real."`
	Missing  string     `name:"missing" default:"reject" enum:"reject,skip,impute" group:"Input" help:"What a missing cell does: reject its message, skip its sample, or be imputed."`

	Array       Array       `name:"array" placeholder:"ula:SPACING|uca:RADIUS|FILE" group:"Directions" help:"Find directions with a line or a circle, in wavelengths (or metres: ula:0.15m), or with a CSV of x,y[,z] in metres."`
	Frequency   Hertz       `name:"frequency" placeholder:"HZ" group:"Directions" help:"The signal's frequency, such as 915e6 or 915MHz."`
	WaveSpeed   float64     `name:"wave-speed" range:"[0,)" placeholder:"M/S" group:"Directions" help:"The speed of the wave (default that of light)."`
	Conjugate   bool        `name:"conjugate" group:"Directions" help:"For receivers whose phases have the opposite sign."`
	Calibration Calibration `name:"calibration" placeholder:"FILE" group:"Directions" help:"A CSV of each channel's gain and phase in degrees."`
	Smoothing   int         `name:"smoothing" range:"[0,)" placeholder:"L" group:"Directions" help:"Average L subarrays of a line, to separate coherent sources."`
	Sources     int         `name:"sources" range:"[0,)" placeholder:"N" group:"Directions" help:"How many directions to report (default the rank)."`

	Baseline    int     `name:"baseline" range:"[0,)" placeholder:"N" group:"Alarms" help:"Learn normal behaviour from the first N samples, and judge later ones against it."`
	Sensitivity float64 `name:"sensitivity" default:"0.001" range:"[0,0.5]" group:"Alarms" help:"The share of normal input that may raise an alarm; 0 turns alarms off."`
}

// alternatives are pairs of settings that answer one question. Giving one
// withdraws the other where that comes from a source of lower precedence.
var alternatives = [][2]string{{"forget", "window"}, {"rank", "variance-share"}}

// DefaultSettings returns the settings of a stream for which nothing is set.
func DefaultSettings() Settings {
	var s Settings
	optionsOf(&s).setDefaults()
	return s
}

// Set changes one setting, by its flag's name, as that flag would.
func (s *Settings) Set(name, text string) error {
	all := optionsOf(s)
	o, err := all.find(name)
	if err != nil {
		return err
	}
	if err := o.parse(text); err != nil {
		return fmt.Errorf("--%s: %w", o.name, err)
	}
	all.withdrawAlternative(o, func(string) bool { return false })
	return nil
}

// Check refuses settings that contradict each other.
func (s Settings) Check() error {
	switch {
	case s.Forget != 0 && s.Window != 0:
		return errors.New("--forget and --window are different ways to forget; give one")
	case s.Rank != 0 && s.VarianceShare != 0:
		return errors.New("--rank and --variance-share are different ways to choose the rank; give one")
	case s.Baseline > 0 && s.Baseline < alarm.MinBaseline:
		return fmt.Errorf("--baseline needs at least %d samples, and some hundreds are better", alarm.MinBaseline)
	case s.Model == string(tracker.ModelLowRank) && s.Window > 0:
		return errors.New("--model lowrank cannot honour --window; use --forget, or the dense model")
	case s.Model == string(tracker.ModelLowRank) && s.Standardize:
		return errors.New("--model lowrank cannot honour --standardize; use --center, or the dense model")
	case s.HasArray():
		return errors.Join(s.Tracker().Validate(), s.Directions().Check())
	}
	return s.Tracker().Validate()
}

// Tracker returns the settings of the tracker.
func (s Settings) Tracker() tracker.Config {
	return tracker.Config{
		Rank: int(s.Rank), MaxRank: s.MaxRank, VarianceShare: s.VarianceShare, Forget: float64(s.Forget), Window: s.Window,
		Center: s.Center, Standardize: s.Standardize, ForwardBackward: s.ForwardBackward, Tolerance: s.Tolerance,
		Model: tracker.Model(s.Model), Missing: tracker.Missing(s.Missing), Restart: tracker.Method(s.ResetMethod), Threads: s.Threads,
	}
}

// Alarm returns the settings of the alarm.
func (s Settings) Alarm() alarm.Config {
	return alarm.Config{Sensitivity: s.Sensitivity, Baseline: s.Baseline, Tracker: s.Tracker()}
}

// Binding returns, by name, the settings that a stream cannot change once it holds data.
func (s Settings) Binding() map[string]string {
	orAuto := func(value float64) string {
		if value == 0 {
			return auto
		}
		return strconv.FormatFloat(value, 'f', -1, 64)
	}
	return map[string]string{
		"rank": orAuto(float64(s.Rank)), "forget": orAuto(float64(s.Forget)), "window": strconv.Itoa(s.Window), "model": s.Model,
		"center": strconv.FormatBool(s.Center || s.Standardize), "standardize": strconv.FormatBool(s.Standardize),
		"forward_backward": strconv.FormatBool(s.ForwardBackward),
	}
}

// HasArray reports whether directions are wanted.
func (s Settings) HasArray() bool { return s.Array.Shape != 0 }

// Directions returns the settings of the direction search.
func (s Settings) Directions() doa.Options {
	response := s.Calibration.Response
	if s.Standardize && response != nil {
		// Scaling each channel to unit variance has already removed the gains.
		response = slices.Clone(response)
		for k, factor := range response {
			if factor != 0 {
				response[k] = scalar.Phase(factor)
			}
		}
	}
	return doa.Options{
		Geometry: s.Array.Geometry, Frequency: float64(s.Frequency), WaveSpeed: s.WaveSpeed,
		Conjugate: s.Conjugate, Response: response, Smoothing: s.Smoothing, Sources: s.Sources,
		ForwardBackward: s.ForwardBackward,
	}
}
