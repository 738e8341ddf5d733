// Package report writes a run's results as one HTML file that needs no network.
//
// A report's memory and size do not grow with the run. Each stream keeps a
// bounded list of points, and when that is full it merges neighbours in pairs;
// a point keeps the worst of its results, so a short alarm stays visible. The
// alarms are listed apart, with their exact ends, and when they are too many the
// closest are joined. The limits are shared among the streams.
//
// The file holds the data as JSON, and the live page's scripts (package plot)
// with its own, joined into one module. Its content security policy allows
// that script and nothing else.
package report
