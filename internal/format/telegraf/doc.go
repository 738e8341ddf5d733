// Package telegraf reads what Telegraf writes: InfluxDB line protocol, and JSON
// metrics singly or in batches.
//
// Both forms become a Metric. A metric is one sample, whose numeric fields are
// the channels; its measurement and tags can label it. Since every metric names
// its own fields, Channels learns the names from some metrics and then lays any
// of them out as a row.
package telegraf
