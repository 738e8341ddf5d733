// Package parquetfile reads a Parquet file as a table of text cells, so that its
// columns are judged by the same rules as those of a CSV file.
//
// A number is written with the digits that give it back exactly, a time as in
// RFC 3339, a boolean as 1 or 0, and null as an empty cell. A nested column is
// named by its path, and a list of steady length is a column for each element.
package parquetfile
