// Fingers on the chart: a swipe sideways moves in time, and a tap picks the nearest bar.
// A swipe up or down is the browser's, and scrolls. Plotly would zoom instead, so it gets no touches.

// In pixels.
const LEAST_SWIPE = 10, FINGER = 24;

function barNear({ clientX, clientY }) {
  const { scene } = state, box = chart.getBoundingClientRect();
  const row = scene.firstRow + Math.floor((clientY - box.top - AXIS_HEIGHT) / scene.rowHeight);
  const time = scene.range[0] + (clientX - box.left - scene.left) * scene.pixel;
  const distance = ({ start, end }) => Math.max(start - time, time - end) / scene.pixel;
  return scene.visible([...plan.work, ...plan.pauses, ...plan.blocked, ...plan.setups])
    .filter((bar) => bar.row === row && distance(bar) <= FINGER)
    .sort((a, b) => distance(a) - distance(b))[0];
}

function listenToFingers(onTap) {
  let touch = null;
  scroller.addEventListener("touchstart", (event) => event.stopPropagation(), { capture: true, passive: true });
  // The browser would follow a tap with the events of a mouse.
  scroller.addEventListener("touchend", (event) => event.cancelable && event.preventDefault());
  scroller.onpointerdown = (event) => {
    const isOneFinger = event.pointerType === "touch" && event.isPrimary;
    touch = isOneFinger ? { x: event.clientX, range: state.range, isSwipe: false } : null;
    if (touch) scroller.setPointerCapture(event.pointerId);
  };
  scroller.onpointermove = (event) => {
    if (!touch) return;
    const moved = event.clientX - touch.x;
    touch.isSwipe ||= Math.abs(moved) >= LEAST_SWIPE;
    if (touch.isSwipe) showRange(touch.range.map((edge) => edge - moved * state.scene.pixel));
  };
  scroller.onpointerup = (event) => {
    const bar = touch && !touch.isSwipe && barNear(event);
    touch = null;
    if (bar) onTap(bar.job);
  };
  scroller.onpointercancel = () => (touch = null);
}
