package settings

// Bands holds the settings that choose frequencies.
type Bands struct{}

func (s Settings) checkBands() error { return nil }
