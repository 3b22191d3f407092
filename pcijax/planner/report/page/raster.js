// Stamps small sectors straight into pixels. Canvas paths are too slow for thousands a frame.

const HALF_BEAM = (32 * Math.PI) / 180;
const DIRECTIONS = 36; // one more stands for a cell with no direction

class Raster {
  constructor(width, height) {
    this.image = new ImageData(width, height);
    this.pixels = new Uint32Array(this.image.data.buffer);
    this.stamps = new Array(64 * (DIRECTIONS + 1));
  }

  static pack(colour) {
    const channels = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
    return new Int32Array(Uint8Array.of(...channels, 255).buffer)[0];
  }

  static direction(azimuth) {
    return azimuth === null ? DIRECTIONS : Math.round((azimuth / 360) * DIRECTIONS) % DIRECTIONS;
  }

  // Triples of (dx, dy, coverage out of 256). Coverage follows the distance to the sector's edge.
  static outline(radius, direction) {
    const angle = (2 * Math.PI * direction) / DIRECTIONS;
    const [east, south] = [Math.sin(angle), -Math.cos(angle)];
    // The smallest sectors are drawn wider, or they would fade away.
    const half = radius < 4 ? 1.5 * HALF_BEAM : HALF_BEAM;
    const [sin, cos] = [Math.sin(half), Math.cos(half)];
    const reach = Math.ceil(radius);
    const triples = [];
    for (let y = 0.5 - reach; y < reach; y++) {
      for (let x = 0.5 - reach; x < reach; x++) {
        const beyond = Math.sqrt(x * x + y * y) - radius;
        const beside = Math.abs(x * south - y * east) * cos - (x * east + y * south) * sin;
        const outside = direction === DIRECTIONS ? beyond : Math.max(beyond, beside);
        if (outside < 0.4) triples.push(x - 0.5, y - 0.5, 256 * Math.min(0.5 - outside, 1));
      }
    }
    return new Int16Array(triples);
  }

  stamp(x, y, radius, direction, colour) {
    // Sizes are coarser as they grow, so that few stamps are ever made.
    const size = Math.round(6 * Math.sqrt(radius));
    const key = size * (DIRECTIONS + 1) + direction;
    const stamp = (this.stamps[key] ??= Raster.outline((size / 6) ** 2, direction));
    const { pixels } = this;
    const { width, height } = this.image;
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
