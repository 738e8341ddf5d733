// Sends the samples of a simulated 8-element line array, which hears one source
// at 20°, to the stream "example". $NATS_URL names the server.
import { connect, headers } from "@nats-io/transport-node";

const blocks = 20, samples = 32, channels = 8;

// listen returns one block, a sample to a row, with real and imaginary parts alternating.
function listen() {
  const phaseStep = Math.PI * Math.sin((20 * Math.PI) / 180);
  const noise = () => 0.35 * (Math.random() - 0.5);
  const block = new Float32Array(samples * channels * 2);
  for (let i = 0; i < samples; i++) {
    const phase = 2 * Math.PI * Math.random();
    for (let j = 0; j < channels; j++) {
      block.set([Math.cos(phase + phaseStep * j) + noise(), Math.sin(phase + phaseStep * j) + noise()], 2 * (i * channels + j));
    }
  }
  return new Uint8Array(block.buffer);
}

const nc = await connect({ servers: process.env.NATS_URL });

async function request(subject, payload, options) {
  const reply = (await nc.request(subject, payload, { timeout: 30_000, ...options })).json();
  if (reply.error) throw new Error(reply.error.message ?? reply.error.description);
  return reply;
}

const layout = headers();
layout.set("Subspace-Datatype", "cf32_le");
layout.set("Subspace-Channels", String(channels));
layout.set("Subspace-Reply", "ack");
for (let k = 0; k < blocks; k++) {
  // Awaiting each answer keeps the producer from outrunning the daemon, or JetStream if it is durable.
  await request("subspace.samples.example", listen(), { headers: layout });
}

// JetStream answers once a block is stored, which can be before it is tracked.
while ((await request("subspace.control.list", '{"stream": "example"}')).streams[0]?.lag > 0) {
  await new Promise((resolve) => setTimeout(resolve, 50));
}

const result = await request("subspace.control.get.example", "");
console.log(`${result.samples} samples: rank ${result.rank}, eigenvalues [${result.eigenvalues.map((v) => v.toFixed(1))}]`);
await nc.drain();
