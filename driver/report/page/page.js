// Draws the data that report/picture.c wrote. Names reach the page only as text, never as markup.
'use strict';

/**
 * @typedef {{from: number, to: number, line: number, endLine: number, offset: number, size: number,
 *            id: number, byRealloc: boolean}} Block
 * @typedef {{op: number, bp: number, size: number, flags: number, next: number}} Tags
 * @typedef {{pen: CanvasRenderingContext2D, width: number, height: number,
 *            x: (value: number) => number, y: (value: number) => number}} Plot
 */

const MARGIN = {
    left : 78,
    right : 14,
    top : 10,
    bottom : 24
};
const byId = (/** @type {string} */ id) => document.getElementById(id);
const data = JSON.parse(byId('data').textContent);
const allocators = data.result.allocators;

let film;       // the decoded picture being shown
let now = 0;    // the request being shown
let zoom = 1;   // how many times the map is magnified
let view;       // the requests and addresses that the map covers
let backdrop;   // the map's blocks as last painted, and for which view
let player = 0; // the timer, while playing
let isDragging = false;

// ---- Reading the data ----

/** @param {string} text @param {number} width @return {number[][]} rows of that many numbers */
function unpack(text, width) {
    const bytes = atob(text || '');
    const rows = [];
    for (let i = 0, row = [], number = 0, scale = 1; i < bytes.length; i++) {
        number += (bytes.charCodeAt(i) & 127) * scale;
        scale *= 128;
        if (bytes.charCodeAt(i) < 128) {
            row.push(number);
            number = 0;
            scale = 1;
        }
        if (row.length === width) {
            rows.push(row);
            row = [];
        }
    }
    return rows;
}

/** @param {string} packed @param {number} end @return {Block[]} */
function decodeBlocks(packed, end) {
    let from = 0;
    let line = 0;
    return unpack(packed, 7).map(([ step, lineStep, life, extraLines, offset, size, id ]) => {
        from += Math.floor(step / 2);
        line += lineStep;
        const endLine = life ? line + life + extraLines : 0;
        return {
            from,
            to : life ? from + life : end,
            line,
            endLine,
            offset,
            size,
            id,
            byRealloc : step % 2 === 1
        };
    });
}

/** @param {number} allocator @param {number} trace */
function decode(allocator, trace) {
    const picture = data.pictures[allocator][trace];
    const fault = picture.fault;
    const length = Math.max(picture.ops, fault ? fault.op + 1 : 1);
    const blocks = decodeBlocks(picture.blocks, length);
    const highest = blocks.reduce((top, b) => Math.max(top, b.offset + b.size),
                                  fault ? fault.offset + fault.size : 0);
    return {
        ...picture,
        length,
        blocks,
        result : allocators[allocator].traces[trace],
        top : Math.max(64, picture.heap < 1.6 * highest || picture.raster
                               ? Math.max(picture.heap, highest)
                               : highest) *
                  1.04,
        starts : new Map(blocks.map(b => [b.from, b])),
        ends : new Map(blocks.map(b => [b.to, b])),
        raster : picture.raster && unpack(picture.raster, picture.rasterRows),
        curve : unpack(picture.curve, 2),
        growths : unpack(picture.growths, 4),
        tags : unpack(picture.tags, 5).map(([ op, bp, size, flags,
                                              next ]) => ({op : op - 1, bp, size, flags, next})),
    };
}

// ---- Words ----

const hex = (/** @type {number} */ n) => '0x' + Math.round(n).toString(16);
const count = (/** @type {number} */ n) => Math.round(n).toLocaleString('en');
const percent = (/** @type {?number} */ share) =>
    share === null ? '–' : (100 * share).toFixed(1) + '%';

/** @param {number} n */
function bytes(n) {
    return n < 10240     ? count(n) + ' B'
           : n < 1 << 20 ? (n / 1024).toFixed(1) + ' KiB'
                         : (n / (1 << 20)).toFixed(1) + ' MiB';
}

/** @param {Element} parent @param {string} tag @param {string} text @param {string} className */
function add(parent, tag, text = '', className = '') {
    return parent.appendChild(
        Object.assign(document.createElement(tag), {textContent : text, className}));
}

/** @param {number} op */
function describeRequest(op) {
    const born = film.starts.get(op);
    const gone = film.ends.get(op);
    if (film.fault && op === film.fault.op)
        return `line ${film.result.error.line ?? '–'}: ${film.result.error.message}`;
    if (born && born.byRealloc)
        return `line ${born.line}: realloc(block ${born.id}, ${born.size}) → heap+${
            hex(born.offset)}`;
    if (born)
        return `line ${born.line}: malloc(${born.size}) → block ${born.id} at heap+${
            hex(born.offset)}`;
    return gone ? `line ${gone.endLine}: free(block ${gone.id}), ${gone.size} bytes at heap+${
                      hex(gone.offset)}`
                : 'no block that is shown comes or goes';
}

// ---- Drawing ----

const colour = (/** @type {string} */ name) =>
    getComputedStyle(document.body).getPropertyValue('--' + name);

/** @param {HTMLCanvasElement} canvas @param {number[]} xs @param {number[]} ys @return {Plot} */
function startPlot(canvas, [ x0, x1 ], [ y0, y1 ]) {
    const width = canvas.clientWidth - MARGIN.left - MARGIN.right;
    const height = canvas.clientHeight - MARGIN.top - MARGIN.bottom;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const pen = canvas.getContext('2d');
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.translate(MARGIN.left, MARGIN.top);
    pen.font = '12px system-ui, sans-serif';
    pen.textBaseline = 'middle';
    pen.fillStyle = colour('panel');
    pen.fillRect(0, 0, width, height);
    return {
        pen,
        width,
        height,
        x : v => (v - x0) / (x1 - x0) * width,
        y : v => height - (v - y0) / (y1 - y0) * height
    };
}

/** Round values in the range. @param {number[]} range @param {number} base 2 or 10 */
function ticks([ low, high ], base) {
    const least = Math.max(1, (high - low) / 7);
    const power = base ** Math.floor(Math.log(least) / Math.log(base));
    const step = power * [ 1, 2, 5, 10 ].find(factor => power * factor >= least);
    const first = Math.ceil(low / step);
    return Array.from({length : Math.floor(high / step) - first + 1}, (_, i) => (first + i) * step);
}

/**
 * Draws a label, unless it would print over one of those in `taken`.
 * @param {CanvasRenderingContext2D} pen @param {number[][]} taken @param {string} text
 * @param {number} left @param {number} middle @return {boolean} whether it was drawn
 */
function putLabel(pen, taken, text, left, middle) {
    const right = left + pen.measureText(text).width;
    if (taken.some(([ l, r, m ]) => left < r + 2 && l < right + 2 && Math.abs(m - middle) < 13))
        return false;
    taken.push([ left, right, middle ]);
    pen.textAlign = 'left';
    pen.fillText(text, left, middle);
    return true;
}

/** Labels are [value, text]. Later drawing is clipped to the plot. @param {Plot} plot */
function drawAxes({pen, width, height, x, y}, across, up, corner) {
    pen.fillStyle = colour('faint');
    const taken = [];
    putLabel(pen, taken, corner, -20 - pen.measureText(corner).width, height + 16);
    for (const [value, text] of across) {
        const span = pen.measureText(text).width;
        putLabel(pen, taken, text, Math.min(x(value) - span / 2, width + MARGIN.right - span),
                 height + 14);
    }
    up.forEach(([ value, text ]) =>
                   putLabel(pen, taken, text, -6 - pen.measureText(text).width, y(value)));
    pen.beginPath();
    pen.rect(0, 0, width, height);
    pen.clip();
}

const requestLabels = (/** @type {number[]} */ range) => ticks(range, 10).map(n => [n, count(n)]);

/** @param {Plot} plot @param {number} column of film.curve */
function traceCurve({pen, x, y}, column) {
    pen.beginPath();
    film.curve.forEach((point, i) => {
        pen.lineTo(x(i * film.stride), y(point[column]));
        pen.lineTo(x(Math.min((i + 1) * film.stride, film.ops)), y(point[column]));
    });
}

/** @param {Plot} plot */
function drawHeapEndAndCursor(plot) {
    traceCurve(plot, 1);
    plot.pen.strokeStyle = plot.pen.fillStyle = colour('ink');
    plot.pen.lineWidth = 1.5;
    plot.pen.stroke();
    plot.pen.fillRect(plot.x(now + 0.5) - 0.5, 0, 1, plot.height);
}

/** @param {Plot} plot @param {Block} block @return {number[]} */
function boxOf({x, y}, block) {
    const top = y(block.offset + block.size);
    return [ x(block.from), top, x(block.to) - x(block.from), y(block.offset) - top ];
}

/** @param {Plot} plot */
function drawBlocks(plot) {
    const {pen, x, y} = plot;
    const shades = [ colour('block'), colour('block-2') ];
    const inks = [ colour('paper'), colour('ink') ];
    pen.fillStyle = shades[1];
    (film.raster || []).forEach((rows, column) => rows.forEach((fullness, row) => {
        const span = film.ops / film.raster.length;
        const left = Math.round(x(column * span));
        const top = Math.round(y((row + 1) * film.rowBytes));
        pen.globalAlpha = fullness / 127 / Math.sqrt(zoom);
        pen.fillRect(left, top, Math.round(x((column + 1) * span)) - left,
                     Math.round(y(row * film.rowBytes)) - top);
    }));
    pen.globalAlpha = 1;
    const labels = [];
    for (const block of film.blocks) {
        const [left, top, width, height] = boxOf(plot, block);
        const isLost = film.raster && height < 0.25;
        if (isLost || left > plot.width || left + width < 0 || top > plot.height ||
            top + height < 0)
            continue;
        pen.fillStyle = shades[block.id % 2];
        pen.fillRect(left, top, width - (width > 6 ? 1 : 0), height);
        if (height > 13 && width > 44) {
            pen.fillStyle = inks[block.id % 2];
            putLabel(pen, labels, '#' + block.id, Math.max(left, 0) + 4, top + height / 2);
        }
    }
}

/** A window of 1/scale of [0, total], kept as it is while it holds the point. */
function windowOn(/** @type {?number[]} */ old, /** @type {number} */ point,
                  /** @type {number} */ total, /** @type {number} */ scale) {
    const span = total / scale;
    if (old && Math.abs(old[1] - old[0] - span) < 1e-6 &&
        (isDragging || (point >= old[0] && point <= old[1])))
        return old;
    const low = Math.max(0, Math.min(point - span / 2, total - span));
    return [ low, low + span ];
}

function drawMap() {
    const block = film.starts.get(now) || film.ends.get(now);
    const atFault = film.fault && now === film.fault.op;
    const address = atFault && film.fault.size ? film.fault.offset
                    : block                    ? block.offset
                                               : view?.ys[0] ?? 0;
    view = {
        xs : windowOn(view?.xs, now + 0.5, film.length,
                      Math.min(zoom, Math.max(1, film.length / 8))),
        ys : windowOn(view?.ys, address, film.top, Math.min(zoom, Math.max(1, film.top / 256)))
    };
    const canvas = byId('map');
    const plot = view.plot = startPlot(canvas, view.xs, view.ys);
    const pen = plot.pen;
    drawAxes(plot, requestLabels(view.xs), ticks(view.ys, 2).map(n => [n, '+' + hex(n)]),
             'request');
    const key = [ view.xs, view.ys, canvas.width, colour('ink') ].join();
    if (backdrop?.key === key) {
        pen.putImageData(backdrop.image, 0, 0);
    } else {
        drawBlocks(plot);
        backdrop = {key, image : pen.getImageData(0, 0, canvas.width, canvas.height)};
    }
    if (block) {
        const [left, top, width, height] = boxOf(plot, block);
        pen.strokeStyle = colour('now');
        pen.lineWidth = 3;
        pen.strokeRect(left, top, width, height);
    }
    drawHeapEndAndCursor(plot);
    if (film.fault) {
        const middle = film.fault.size ? plot.y(film.fault.offset + film.fault.size / 2) : 14;
        pen.fillStyle = colour('bad');
        pen.strokeStyle = colour('paper');
        pen.font = 'bold 16px system-ui, sans-serif';
        pen.textAlign = 'right';
        const label = [
            'fails here ✕', Math.max(100, Math.min(plot.x(film.fault.op + 0.5) + 7, plot.width)),
            Math.max(9, Math.min(middle, plot.height - 9))
        ];
        pen.lineWidth = 4;
        pen.strokeText(...label);
        pen.fillText(...label);
    }
}

const heapSizeAt = (/** @type {number} */ op) =>
    film.curve[Math.floor(op / film.stride)]?.[1] ?? film.heap;

function drawCurves() {
    const range = [ 0, Math.max(film.heap, 64) * 1.12 ];
    const plot = film.curvesPlot = startPlot(byId('curves'), [ 0, film.length ], range);
    const {pen, x, y} = plot;
    drawAxes(plot, requestLabels([ 0, film.length ]), ticks(range, 2).map(n => [n, bytes(n)]),
             'request');
    traceCurve(plot, 0);
    pen.lineTo(x(film.ops), y(0));
    pen.lineTo(0, y(0));
    pen.fillStyle = colour('block-2');
    pen.fill();
    drawHeapEndAndCursor(plot);
    pen.fillStyle = colour('now');
    const marks = [];
    const half = pen.measureText('▼').width / 2;
    film.growths.forEach(([ op ]) =>
                             putLabel(pen, marks, '▼', x(op + 0.5) - half, y(heapSizeAt(op)) - 6));
}

// ---- Tags ----

const [USED, FOOTER, BROKEN, LINKED] = [ 1, 2, 4, 8 ]; // as in tune/row_history.h
const isFree = (/** @type {Tags} */ block) => block.size > 0 && !(block.flags & USED);

/** @param {number} op @return {Tags[]} the heap's blocks after that request */
function tagsAfter(op) {
    const latest = new Map(film.tags.filter(tags => tags.op <= op).map(tags => [tags.bp, tags]));
    const row = [];
    for (let block = latest.get(film.firstBlock); block;
         block = block.size > 0 && latest.get(block.bp + block.size))
        row.push(block);
    return row;
}

/**
 * Those of the row that the other lacks, whatever their links. @param {Tags[]} row @param {Tags[]}
 * other
 */
function blocksOnlyIn(row, other) {
    const key = (/** @type {Tags} */ block) => [block.bp, block.size, block.flags].join();
    const known = new Set(other.map(key));
    return row.filter(block => !known.has(key(block)));
}

/**
 * A list starts at a block that no link leads to; a ring, at its lowest. @param {Tags[]}
 * row @param {number} op
 */
function drawLists(row, op) {
    const linked = row.filter(block => block.flags & LINKED);
    const unseen = new Map(linked.map(block => [block.bp, block]));
    const targets = new Set(linked.map(block => block.next));
    byId('lists').replaceChildren();
    const broken = film.breaks?.find(text => parseInt(text) === op);
    byId('free-lists').hidden = linked.length === 0 && !broken;
    if (broken) {
        for (const line of broken.split('\n').slice(1).filter(Boolean))
            add(byId('lists'), 'li', line.replaceAll('->', '→'),
                line.includes('!') ? 'failed' : '');
        return;
    }
    for (const head of [...linked.filter(block => !targets.has(block.bp)), ...linked]) {
        const list = [];
        for (let block = unseen.get(head.bp); block; block = unseen.get(block.next)) {
            unseen.delete(block.bp);
            list.push(`${hex(block.bp)} (${block.size})`);
        }
        if (list.length > 0)
            add(byId('lists'), 'li',
                list.slice(0, 8).join(' → ') +
                    (list.length > 8 ? ` → ${list.length - 8} more` : ''));
    }
}

/** @param {Tags[]} old @param {Tags[]} fresh the blocks that the request removed and made */
function describeChange(old, fresh) {
    const born = film.starts.get(now);
    const gone = film.ends.get(now);
    if (fresh.some(block => block.size === 0 && block.flags === USED))
        return 'the heap grew';
    if (born && gone)
        return born.offset === gone.offset ? 'resized in place' : 'moved';
    if (born)
        return fresh.some(isFree) ? 'a free block was split' : 'a free block was used whole';
    if (!gone)
        return '';
    const previous = old.some(block => block.bp < gone.offset) ? 2 : 0;
    const next = old.some(block => block.bp > gone.offset) ? 1 : 0;
    return [
        'freed, with no neighbour to merge', 'merged with the next block',
        'merged with the previous block', 'merged with both neighbours'
    ][previous + next];
}

/** Shows the changed blocks, and the neighbours of all that changed in either row. */
function drawRow(/** @type {Element} */ element, /** @type {Tags[]} */ row,
                 /** @type {Tags[]} */ changed, /** @type {Tags[]} */ allChanged) {
    const text = (/** @type {Tags} */ block) => `${block.size}/${block.flags & USED}`;
    const touches = (/** @type {Tags} */ a, /** @type {Tags} */ b) =>
        a.bp <= b.bp + b.size && b.bp <= a.bp + a.size;
    element.replaceChildren();
    let skipped = false;
    for (const block of row) {
        const isShown = allChanged.slice(0, 12).some(other => touches(block, other));
        if (!isShown && !skipped)
            add(element, 'span', '…');
        skipped = !isShown;
        if (!isShown)
            continue;
        const box = add(element, 'div', '', 'block');
        box.classList.toggle('free', isFree(block));
        box.classList.toggle('changed', changed.includes(block));
        box.classList.toggle('broken', (block.flags & BROKEN) !== 0);
        box.style.flexGrow = Math.min(block.size, 600);
        add(box, 'b', block.size > 0 ? text(block) : block.flags & BROKEN ? '?' : 'end');
        if (block.size > 0)
            add(box, 'span', hex(block.bp));
        add(box, block.flags & FOOTER ? 'b' : 'span', block.flags & FOOTER ? text(block) : '');
    }
}

function drawTags() {
    const first = film.tags.length ? film.tags[0].op + 1 : Infinity;
    // A request that fails leaves no heap to show, so the one before it stands in.
    const op = film.fault && now === film.lastTagged + 1 && now === film.fault.op ? now - 1 : now;
    const isTagged = op >= first && op <= film.lastTagged;
    byId('tags').hidden = !isTagged;
    byId('no-tags').hidden = isTagged || first === Infinity;
    byId('no-tags').textContent =
        `Tags are shown for requests ${count(first)} to ${count(film.lastTagged)}.`;
    if (!isTagged)
        return;
    const before = tagsAfter(op - 1);
    const after = tagsAfter(op);
    const old = blocksOnlyIn(before, after);
    const fresh = blocksOnlyIn(after, before);
    const change = op < now ? 'of the last request before the failure' : describeChange(old, fresh);
    const notable = old.length + fresh.length ? [...old, ...fresh ] : after.slice(-1);
    byId('event').textContent = change && '— ' + change;
    drawRow(byId('before'), before, old, notable);
    drawRow(byId('after'), after, fresh, notable);
    drawLists(after, op);
}

// ---- The summaries ----

function drawSplit() {
    const names = {
        payload : 'payload',
        overhead : 'per-block overhead',
        holes : 'holes',
        tail : 'free above the last block'
    };
    const parts = film.result.at_peak;
    byId('peak').hidden = !parts;
    byId('reason').textContent = film.reason;
    byId('split').replaceChildren();
    byId('parts').replaceChildren();
    for (const part of parts ? Object.keys(names) : []) {
        add(byId('split'), 'div', '', part).style.flex = parts[part] / film.result.heap_bytes;
        const item = add(byId('parts'), 'li');
        add(item, 'i', '', part);
        item.append(`${names[part]} ${percent(parts[part] / film.result.heap_bytes)} (${
            count(parts[part])} bytes)`);
    }
}

/** @param {?{functions: object[], lines: object[]}} profile */
function drawProfile(profile) {
    byId('profile').hidden = !profile;
    byId('hotspots').replaceChildren();
    const addRow = (/** @type {string[]} */...cells) => {
        const row = add(byId('hotspots'), 'tr');
        cells.forEach((cell, i) => add(row, i ? 'td' : 'th', cell));
    };
    for (const spot of profile?.functions ?? [])
        addRow(spot.function, percent(spot.share),
               spot.turns >= 2
                   ? `its loop turns ${count(spot.turns)} times per call on ${spot.trace}`
                   : '');
    for (const spot of profile?.lines ?? [])
        addRow(spot.source, percent(spot.share), spot.code);
}

function drawScores() {
    const head = add(byId('scores'), 'thead');
    const names = add(head, 'tr');
    const units = add(head, 'tr');
    add(names, 'th');
    add(units, 'th', 'trace');
    for (const allocator of allocators) {
        add(names, 'th', allocator.name).colSpan = 2;
        add(units, 'th', 'util');
        add(units, 'th', 'Kops/s');
    }
    const addRow = (/** @type {Element} */ parent, /** @type {string} */ label,
                    /** @type {object[]} */ results) => {
        const row = add(parent, 'tr');
        add(row, 'th', label);
        for (const result of results) {
            add(row, 'td', result.valid ? percent(result.util) : 'failed',
                result.valid ? '' : 'failed');
            add(row, 'td', result.kops === null ? '–' : count(result.kops));
        }
    };
    const body = add(byId('scores'), 'tbody');
    allocators[0].traces.forEach((trace, i) =>
                                     addRow(body, trace.name + (trace.weight ? '' : ' (unscored)'),
                                            allocators.map(a => a.traces[i])));
    const foot = add(byId('scores'), 'tfoot');
    addRow(foot, 'Total', allocators);
    const scores = add(foot, 'tr');
    add(scores, 'th', 'Perf index');
    allocators.forEach(a => add(scores, 'th', a.score === null ? '–' : a.score.toFixed(1)).colSpan =
                           2);
}

function drawTradeoff() {
    const points = allocators.filter(a => a.util !== null && a.kops !== null);
    byId('tradeoff').hidden = points.length < 2;
    if (points.length < 2)
        return;
    const speeds = points.map(a => Math.log10(a.kops));
    const xs = [ Math.floor(Math.min(...speeds) - 0.1), Math.ceil(Math.max(...speeds) + 0.4) ];
    const ys = [ Math.max(0, Math.floor(Math.min(...points.map(a => a.util)) * 10) * 10 - 5), 102 ];
    const plot = startPlot(byId('tradeoff'), xs, ys);
    drawAxes(plot, ticks(xs, 10).map(n => [n, count(10 ** n)]),
             ticks(ys, 10).map(n => [n, n + '% util']), 'Kops/s');
    const labels = [];
    points.forEach((allocator, i) => {
        const [x, y] = [ plot.x(speeds[i]), plot.y(100 * allocator.util) ];
        plot.pen.fillStyle = colour('block');
        plot.pen.beginPath();
        plot.pen.arc(x, y, 5, 0, 2 * Math.PI);
        plot.pen.fill();
        plot.pen.fillStyle = colour('ink');
        const name = allocator.name.replace(/^[^+]*\/(?=[^+]*$)/, '');
        for (let labelY = y; !putLabel(plot.pen, labels, name, x + 9, labelY);)
            labelY += 13;
    });
}

// ---- Moving about ----

/** @param {number} op */
function goTo(op) {
    now = Math.max(0, Math.min(Math.floor(op), film.length - 1));
    byId('position').value = now;
    byId('request').textContent = describeRequest(now);
    drawMap();
    drawCurves();
    drawTags();
}

/** @param {boolean} playing */
function setPlaying(playing) {
    clearInterval(player);
    const isShort = film.length / zoom <= 200;
    const step = isShort ? 1 : Math.ceil(film.length / zoom / 400);
    if (playing && now === film.length - 1)
        goTo(0);
    player =
        playing && setInterval(() => now < film.length - 1 ? goTo(now + step) : setPlaying(false),
                               isShort ? 700 : 40);
    byId('play').textContent = playing ? 'Pause' : 'Play';
}

/** @param {number} factor */
function zoomBy(factor) {
    zoom =
        Math.max(1, Math.min(zoom * factor,
                             2 ** Math.ceil(Math.log2(Math.max(film.length / 8, film.top / 256)))));
    goTo(now);
}

/** @param {string} detail @param {string} confidence */
function describeCause(detail, confidence) {
    const trace = / at (\S+):\d+, /.exec(detail)?.[1];
    const isElsewhere = trace && !film.result.name.endsWith(trace);
    return detail.replace('first suspect:', `${confidence}:`) +
           (isElsewhere ? `That evidence is from another trace, ${trace}.` : '');
}

function showChoice() {
    const allocator = allocators[byId('allocator').selectedIndex];
    film = decode(byId('allocator').selectedIndex, byId('trace').selectedIndex);
    const error = film.result.error;
    view = backdrop = undefined;
    zoom = 1;
    setPlaying(false);
    const verdict = !allocator.valid           ? 'fails'
                    : allocator.score === null ? 'is valid'
                                               : 'scores ' + allocator.score.toFixed(0);
    document.title = byId('title').textContent = `${allocator.name} ${verdict}`;
    byId('failure').hidden = !error;
    byId('failure').textContent =
        error ? `${film.result.name}${error.line ? ':' + error.line : ''}: ${error.message}\n${
                    describeCause(error.detail, allocator.confidence)}`
              : '';
    byId('cause').hidden = !film.fault || film.fault.cause === film.fault.op;
    byId('position').max = film.length - 1;
    byId('sampled').textContent =
        film.raster
            ? `Of ${count(film.blockCount)} blocks, the ${
                  count(film.blocks.length)} largest or nearest to the ${
                  film.fault ? 'failure' : 'peak'} are drawn singly, and the rest as shading.`
            : '';
    byId('growths').textContent =
        'The area is live payload, and the line the heap\'s size. ▼ marks a request that grew the heap ' +
        `though enough was free in all: ${count(film.growthCount)} here.`;
    drawSplit();
    drawProfile(allocator.profile &&
                {functions : allocator.profile, lines : allocator.profile_lines});
    const start = film.tags.length ? Math.min(film.peak, film.lastTagged) : film.peak;
    goTo(film.fault ? film.fault.op : film.length <= 200 ? 0 : start);
}

/**
 * @param {PointerEvent} event @param {Plot} plot @return {number[]} in the plot's pixels, and the
 *     request there
 */
function pointerAt(event, plot) {
    const x = event.offsetX - MARGIN.left;
    return [ x, event.offsetY - MARGIN.top, (x - plot.x(0)) / (plot.x(1) - plot.x(0)) ];
}

/** @param {number} x @param {number} y */
function describeBlockAt(x, y) {
    let nearest;
    let least = 3;
    for (const block of film.blocks) {
        const [left, top, width, height] = boxOf(view.plot, block);
        const distance = Math.max(left - x, x - left - width, top - y, y - top - height, 0);
        if (distance < least)
            [nearest, least] = [ block, distance ];
    }
    return nearest &&
           `block ${nearest.id}: ${count(nearest.size)} bytes at heap+${hex(nearest.offset)}\n` +
               `${nearest.byRealloc ? 'reallocated' : 'allocated'} at line ${nearest.line}, ` +
               (nearest.endLine ? `until line ${nearest.endLine}` : 'and still live');
}

/** @param {number} x */
function describeGrowthAt(x) {
    const [, line, size, free] =
        film.growths.find(([ op ]) => Math.abs(film.curvesPlot.x(op + 0.5) - x) < 4) || [];
    return line &&
           `line ${line}: ${count(size)} bytes grew the heap, with about ${bytes(free)} free`;
}

/**
 * @param {string} id @param {() => Plot} plot @param {(x: number, y: number) => ?string} describe
 */
function followPointer(id, plot, describe) {
    const tip = byId('tip');
    byId(id).onpointerdown = byId(id).onpointermove = event => {
        const [x, y, op] = pointerAt(event, plot());
        isDragging = id === 'map';
        if (event.buttons & 1)
            goTo(op);
        isDragging = false;
        tip.textContent = describe(x, y) || '';
        tip.hidden = !tip.textContent;
        tip.style.left =
            Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)) + 'px';
        tip.style.top = event.clientY + 16 + 'px';
    };
    byId(id).onpointerleave = () => tip.hidden = true;
}

/** @param {KeyboardEvent} event */
function onKey(event) {
    const step = event.shiftKey ? 100 : 1;
    const action = {
        'ArrowLeft' : () => goTo(now - step),
        'ArrowRight' : () => goTo(now + step),
        'Home' : () => goTo(0),
        'End' : () => goTo(Infinity),
        ' ' : () => setPlaying(!player),
        '+' : () => zoomBy(2),
        '=' : () => zoomBy(2),
        '-' : () => zoomBy(0.5),
    }[event.key];
    const isTheirs = event.key === ' ' && [ 'SELECT', 'BUTTON' ].includes(event.target.tagName);
    if (action && !isTheirs && !event.ctrlKey && !event.metaKey && !event.altKey) {
        event.preventDefault();
        action();
    }
}

/** The failure that comes soonest; or else the trace where most points are lost. */
function chooseWhereToOpen() {
    const lost = data.pictures[0].map(picture => picture.lostPoints);
    const failures = data.pictures.flatMap(
        (row, a) =>
            row.flatMap((picture, t) => picture.fault ? [ [ picture.fault.op, a, t ] ] : []));
    const [, allocator, trace] = failures.sort((p, q) => p[1] - q[1] || p[0] - q[0])[0] ||
                                 [ 0, 0, lost.indexOf(Math.max(...lost)) ];
    byId('allocator').selectedIndex = allocator;
    byId('trace').selectedIndex = trace;
}

data.pictures.forEach((_, i) => add(byId('allocator'), 'option', allocators[i].name));
allocators[0].traces.forEach(trace => add(byId('trace'), 'option', trace.name));
byId('allocator').onchange = byId('trace').onchange = showChoice;
byId('back').onclick = () => goTo(now - 1);
byId('forward').onclick = () => goTo(now + 1);
byId('play').onclick = () => setPlaying(!player);
byId('cause').onclick = () => goTo(film.fault.cause);
byId('zoom-in').onclick = () => zoomBy(2);
byId('zoom-out').onclick = () => zoomBy(0.5);
byId('position').oninput = event => goTo(Number(event.target.value));
followPointer('map', () => view.plot, describeBlockAt);
followPointer('curves', () => film.curvesPlot, describeGrowthAt);
document.onkeydown = onKey;
onresize = matchMedia('(prefers-color-scheme: dark)').onchange = () => {
    goTo(now);
    drawTradeoff();
};
chooseWhereToOpen();
showChoice();
drawScores();
drawTradeoff();
