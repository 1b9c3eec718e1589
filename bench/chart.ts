import { formatRatio, formatSeconds } from './report.ts';

type Side = 'stock' | 'gitea' | 'faliro';

/** Median times of one piece of work. */
export interface Comparison {
  work: string;
  seconds: { stock: number; gitea?: number | undefined; faliro: number };
}

const [WIDTH, MARGIN, BAR_WIDTH, BAR_HEIGHT, GAP, TOP] = [720, 20, 520, 16, 32, 64];
const BAR_PITCH = BAR_HEIGHT + 2;
const SIDES: { side: Side; name: string; colour: string }[] = [
  { side: 'stock', name: 'stock', colour: '#9aa4b2' },
  { side: 'gitea', name: 'Gitea', colour: '#609926' },
  { side: 'faliro', name: 'Faliro', colour: '#1f6feb' },
];

const escape = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

/** Each group has its own scale, as the times run from milliseconds to a minute. */
function drawGroup({ work, seconds }: Comparison, top: number): { shapes: string[]; height: number } {
  const present = SIDES.filter(({ side }) => seconds[side] !== undefined);
  const longest = Math.max(...present.map(({ side }) => seconds[side]!));
  const bars = present.map(({ side, name, colour }, line) => {
    const [y, width] = [top + 8 + line * BAR_PITCH, (BAR_WIDTH * seconds[side]!) / longest];
    return (
      `<rect x="${MARGIN}" y="${y}" width="${width.toFixed(1)}" height="${BAR_HEIGHT}" rx="2" fill="${colour}"/>` +
      `<text x="${(MARGIN + width + 8).toFixed(1)}" y="${y + 13}">${name} ${formatSeconds(seconds[side]!)}</text>`
    );
  });
  const ratio = formatRatio(seconds.stock / seconds.faliro);
  const title = `${escape(work)}: <tspan font-weight="bold">${ratio}</tspan> stock's speed`;
  return {
    shapes: [`<text x="${MARGIN}" y="${top}" font-size="14">${title}</text>`, ...bars],
    height: present.length * BAR_PITCH + GAP,
  };
}

export function drawChart(comparisons: Comparison[]): string {
  let height = TOP;
  const shapes = comparisons.flatMap((comparison) => {
    const group = drawGroup(comparison, height);
    height += group.height;
    return group.shapes;
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="13" fill="#1f2328">`,
    `<rect width="${WIDTH}" height="${height}" rx="8" fill="#fff"/>`,
    `<text x="${MARGIN}" y="30" font-size="16" font-weight="bold">Time of the whole push; shorter is better</text>`,
    ...shapes,
    '</svg>\n',
  ].join('\n');
}
