// Prints the bearing that each basis of the stream "example" implies, until it
// is interrupted. $NATS_URL names the server.
import { connect } from "@nats-io/transport-node";

// readBasis decodes the daemon's NPY: version 1, row-major, little-endian float64 or complex128.
function readBasis(bytes) {
  const start = 10 + bytes[8] + 256 * bytes[9];
  const header = new TextDecoder().decode(bytes.subarray(10, start));
  const [rows, cols] = header.match(/\((\d+), (\d+)\)/).slice(1).map(Number);
  const values = new Float64Array(Uint8Array.from(bytes.subarray(start)).buffer);
  const at = header.includes("<c16")
    ? (i, j) => ({ re: values[2 * (i * cols + j)], im: values[2 * (i * cols + j) + 1] })
    : (i, j) => ({ re: values[i * cols + j], im: 0 });
  return { rows, cols, at };
}

const nc = await connect({ servers: process.env.NATS_URL });
const bases = nc.subscribe("subspace.basis.example");
await nc.flush();
console.log("waiting for bases");

for await (const msg of bases) {
  const y = readBasis(msg.data);
  if (y.cols === 0) continue; // no source stands out from the noise yet
  // The first column's phase advances from element to element by π·sin(bearing).
  let re = 0, im = 0;
  for (let i = 1; i < y.rows; i++) {
    const a = y.at(i, 0), b = y.at(i - 1, 0);
    re += a.re * b.re + a.im * b.im;
    im += a.im * b.re - a.re * b.im;
  }
  const bearing = (Math.asin(Math.atan2(im, re) / Math.PI) * 180) / Math.PI;
  const bound = Number(msg.headers.get("Subspace-Error-Bound"));
  console.log(`seq ${msg.headers.get("Subspace-Seq")}: bearing ${bearing.toFixed(0)}°, error bound ${bound.toExponential(1)}`);
}
