import { formatRatio, formatSeconds } from './report.ts';

/** Median times of one piece of work. */
export interface Comparison {
  work: string;
  stock: number;
  faliro: number;
}

const [WIDTH, MARGIN, BAR_WIDTH, BAR_HEIGHT, ROW_HEIGHT, TOP] = [720, 20, 520, 16, 68, 64];
const COLOURS = { stock: '#9aa4b2', faliro: '#1f6feb' };
const NAMES = { stock: 'stock', faliro: 'Faliro' };

const escape = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

/** Each pair has its own scale, as the times run from milliseconds to a minute. */
function drawPair(comparison: Comparison, index: number): string[] {
  const { work, stock, faliro } = comparison;
  const top = TOP + index * ROW_HEIGHT;
  const bars = (['stock', 'faliro'] as const).map((side, line) => {
    const [y, width] = [
      top + 8 + line * (BAR_HEIGHT + 2),
      (BAR_WIDTH * comparison[side]) / Math.max(stock, faliro),
    ];
    return (
      `<rect x="${MARGIN}" y="${y}" width="${width.toFixed(1)}" height="${BAR_HEIGHT}" rx="2" fill="${COLOURS[side]}"/>` +
      `<text x="${(MARGIN + width + 8).toFixed(1)}" y="${y + 13}">${NAMES[side]} ${formatSeconds(comparison[side])}</text>`
    );
  });
  const title = `${escape(work)}: <tspan font-weight="bold">${formatRatio(stock / faliro)}</tspan>`;
  return [`<text x="${MARGIN}" y="${top}" font-size="14">${title}</text>`, ...bars];
}

export function drawChart(comparisons: Comparison[]): string {
  const height = TOP + comparisons.length * ROW_HEIGHT - 6;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="13" fill="#1f2328">`,
    `<rect width="${WIDTH}" height="${height}" rx="8" fill="#fff"/>`,
    `<text x="${MARGIN}" y="30" font-size="16" font-weight="bold">Time of the whole push; shorter is better</text>`,
    ...comparisons.flatMap(drawPair),
    '</svg>\n',
  ].join('\n');
}
