package tracker

type fading struct{}
