// Stamps small sectors straight into pixels. Canvas paths are too slow for thousands a frame.

const HALF_BEAM = (32 * Math.PI) / 180;
const DIRECTIONS = 36; // one more stands for a cell with no direction

class Raster {
  constructor(width, height) {
    this.image = new ImageData(width, height);
    this.pixels = new Uint32Array(this.image.data.buffer);
    this.stamps = [];
  }

  static pack(colour) {
    const channels = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
    return new Int32Array(Uint8Array.of(...channels, 255).buffer)[0];
  }

  static direction(azimuth) {
    return azimuth === null ? DIRECTIONS : Math.round((azimuth / 360) * DIRECTIONS) % DIRECTIONS;
  }

  // Triples of (dx, dy, coverage out of 256), from 4 x 4 samples a pixel.
  static outline(radius, direction) {
    const angle = (2 * Math.PI * direction) / DIRECTIONS;
    const [east, south] = [Math.sin(angle), -Math.cos(angle)];
    // The smallest sectors are drawn wider, or they would fade away.
    const edge = direction === DIRECTIONS ? -2 : Math.cos(radius < 4 ? 1 : HALF_BEAM);
    const reach = Math.ceil(radius);
    const triples = [];
    for (let dy = -reach; dy < reach; dy++) {
      for (let dx = -reach; dx < reach; dx++) {
        let coverage = 0;
        for (let sample = 0; sample < 16; sample++) {
          const x = dx + ((sample & 3) + 0.5) / 4;
          const y = dy + ((sample >> 2) + 0.5) / 4;
          const distance = Math.sqrt(x * x + y * y);
          if (distance <= radius && x * east + y * south >= edge * distance) coverage += 16;
        }
        if (coverage) triples.push(dx, dy, coverage);
      }
    }
    return Int16Array.from(triples);
  }

  stamp(x, y, radius, direction, colour) {
    const size = Math.round(2 * radius);
    const key = size * (DIRECTIONS + 1) + direction;
    const stamp = (this.stamps[key] ??= Raster.outline(size / 2, direction));
    const { pixels, image: { width, height } } = this;
    const left = Math.round(x);
    const top = Math.round(y);
    for (let i = 0; i < stamp.length; i += 3) {
      const column = left + stamp[i];
      const row = top + stamp[i + 1];
      if (column < 0 || column >= width || row < 0 || row >= height) continue;
      const at = row * width + column;
      const old = pixels[at];
      const share = stamp[i + 2];
      // Red and blue are blended together, in one word.
      const outer = ((colour & 0xff00ff) * share + (old & 0xff00ff) * (256 - share)) >>> 8;
      const green = ((colour & 0xff00) * share + (old & 0xff00) * (256 - share)) >>> 8;
      pixels[at] = 0xff000000 | (outer & 0xff00ff) | (green & 0xff00);
    }
  }
}
