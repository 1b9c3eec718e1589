/** A line through half a row, from one lane to another. */
export interface Edge {
  from: number;
  to: number;
  colour: number;
}

export interface GraphRow {
  lane: number;
  colour: number;
  /** From the row's top to its middle. */
  above: Edge[];
  /** From its middle to its bottom. */
  below: Edge[];
}

/** Gives each changeset a lane. Children come before their parents; a line to a parent beyond the list runs off its end. */
export function layOut(changesets: { id: string; parents: string[] }[]): GraphRow[] {
  const lanes: ({ awaits: string; colour: number } | undefined)[] = [];
  let colours = 0;
  const freeLane = (): number => (lanes.includes(undefined) ? lanes.indexOf(undefined) : lanes.length);

  return changesets.map(({ id, parents }) => {
    const awaited = lanes.findIndex((lane) => lane?.awaits === id);
    const lane = awaited < 0 ? freeLane() : awaited;
    const colour = lanes[lane]?.colour ?? colours++;
    const above: Edge[] = [];
    const below: Edge[] = [];
    for (const [at, passing] of lanes.entries()) {
      if (!passing) continue;
      const ends = passing.awaits === id;
      above.push({ from: at, to: ends ? lane : at, colour: passing.colour });
      if (ends) lanes[at] = undefined;
      else below.push({ from: at, to: at, colour: passing.colour });
    }
    for (const [nth, parent] of parents.entries()) {
      // A first parent keeps the lane, so that a branch stays one straight line.
      const shared = nth === 0 ? lane : lanes.findIndex((other) => other?.awaits === parent);
      const to = shared < 0 ? freeLane() : shared;
      const line = (lanes[to] ??= { awaits: parent, colour: nth === 0 ? colour : colours++ });
      below.push({ from: lane, to, colour: line.colour });
    }
    return { lane, colour, above, below };
  });
}
