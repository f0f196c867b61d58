// Draws what plot.py describes on a canvas. Hundreds of tracks take a browser too long as SVG.

const MARGIN = { left: 54, right: 18, top: 10, bottom: 38 };
const FONT = "12px system-ui, sans-serif";
const INK = "#58626c";
const MARKER = "#d55e00";

function ticks([low, high], most) {
  const rough = (high - low) / Math.max(most, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step);
}

function label(value) {
  const size = Math.abs(value);
  return size >= 1e5 || (size && size < 1e-3) ? (+value.toPrecision(4)).toExponential() : `${+value.toPrecision(6)}`;
}

function floats(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new Float32Array(bytes.buffer);
}

export default {
  template: `<canvas role="img" :aria-label="figure.description" @pointerdown="grab" @pointermove="drag"
    @pointerup="release" @pointercancel="cancel" :class="{ draggable: figure.marker !== null }"></canvas>`,
  props: { figure: Object },
  emits: ["dragged"],
  data: () => ({ grabbed: null, moved: 0 }),
  mounted() {
    this.observer = new ResizeObserver(() => this.draw());
    this.observer.observe(this.$el);
  },
  unmounted() {
    this.observer.disconnect();
  },
  watch: {
    figure() {
      this.moved = 0;
      this.draw();
    },
  },
  methods: {
    grab(event) {
      if (this.figure.marker === null) return;
      this.grabbed = event.clientX;
      this.$el.setPointerCapture(event.pointerId);
    },
    drag(event) {
      if (this.grabbed === null) return;
      const [low, high] = this.figure.x;
      this.moved = ((event.clientX - this.grabbed) * (high - low)) / this.box.width;
      this.draw();
    },
    release(event) {
      if (this.grabbed === null) return;
      if (Math.abs(event.clientX - this.grabbed) < 2) return this.cancel();
      this.grabbed = null;
      this.$emit("dragged", this.figure.marker + this.moved);
    },
    cancel() {
      [this.grabbed, this.moved] = [null, 0];
      this.draw();
    },
    draw() {
      const { figure, $el: canvas } = this;
      const { clientWidth: width, clientHeight: height } = canvas;
      if (!width) return;
      [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
      const pen = canvas.getContext("2d");
      pen.scale(devicePixelRatio, devicePixelRatio);
      pen.font = FONT;
      const { left, right, top, bottom } = figure.axes ? MARGIN : { left: 2, right: 2, top: 2, bottom: 2 };
      const box = (this.box = { left, top, width: width - left - right, height: height - top - bottom });
      const [[x0, x1], [y0, y1]] = [figure.x, figure.y];
      const x = (time) => left + (box.width * (time - x0)) / (x1 - x0);
      const y = (value) => top + (box.height * (y1 - value)) / (y1 - y0);
      if (figure.axes) this.drawAxes(pen, x, y);
      pen.beginPath();
      pen.rect(left, top, box.width, box.height);
      pen.clip();
      for (const layer of figure.layers) this.drawLayer(pen, layer, x, y);
      pen.fillStyle = "rgba(255, 255, 255, 0.75)";
      for (const [from, until] of figure.veiled) pen.fillRect(x(from), top, x(until) - x(from), box.height);
      if (figure.marker !== null) this.drawMarker(pen, x(figure.marker + this.moved));
      canvas.dataset.drawn = +(canvas.dataset.drawn ?? 0) + 1;
    },
    drawAxes(pen, x, y) {
      const { figure, box } = this;
      const floor = box.top + box.height;
      Object.assign(pen, { fillStyle: INK, textAlign: "right", textBaseline: "middle" });
      for (const value of ticks(figure.y, box.height / 30)) pen.fillText(label(value), box.left - 6, y(value));
      pen.textAlign = "center";
      for (const time of ticks(figure.x, box.width / 60)) {
        pen.fillText(label(time), x(time), floor + 13);
        pen.fillRect(Math.round(x(time)), floor, 1, 4);
      }
      pen.fillText(figure.axes, box.left + box.width / 2, floor + 30);
      pen.fillStyle = "#e9edf1";
      for (const value of ticks(figure.y, box.height / 30)) pen.fillRect(box.left, Math.round(y(value)), box.width, 1);
      pen.fillStyle = "#9aa4ae";
      pen.fillRect(box.left, floor, box.width, 1);
    },
    drawLayer(pen, layer, x, y) {
      const across = floats(layer.times).map((time) => x(time + layer.origin + (layer.follows ? this.moved : 0)));
      const values = floats(layer.values);
      pen.save();
      // A line of one device pixel is drawn many times faster than any other.
      Object.assign(pen, { strokeStyle: layer.colour, globalAlpha: layer.alpha, lineJoin: "round" });
      pen.lineWidth = layer.width || 1 / devicePixelRatio;
      pen.setLineDash(layer.dashed ? [5, 4] : []);
      for (let start = 0; start < values.length; start += across.length) {
        pen.beginPath();
        // The canvas passes over points that are NaN.
        for (let k = 0; k < across.length; k++) pen.lineTo(across[k], y(values[start + k]));
        pen.stroke();
      }
      pen.restore();
    },
    drawMarker(pen, at) {
      const { box } = this;
      const text = at < box.left - 1 ? "◀ stimulus" : "◀ stimulus ▶";
      const size = pen.measureText(text).width + 10;
      const from = Math.min(Math.max(at, box.left), box.left + box.width - size);
      pen.fillStyle = MARKER;
      pen.fillRect(at - 1, box.top, 2, box.height);
      pen.fillRect(from, box.top, size, 18);
      Object.assign(pen, { fillStyle: "white", textAlign: "left", textBaseline: "middle" });
      pen.fillText(text, from + 5, box.top + 10);
    },
  },
};
