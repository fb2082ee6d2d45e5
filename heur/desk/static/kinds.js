// The kinds of disruption that the form offers, and their fields.
const PERIOD = ["start", "end", "cause"];
const STRETCH = ["from", "to", ...PERIOD, "via"];
export const KINDS = {
  closed: { title: "Line closed", key: "blockage", fields: STRETCH, fixed: { tracks_left: 0 } },
  single: { title: "One track left", key: "blockage", fields: STRETCH, fixed: { tracks_left: 1 } },
  oneWay: { title: "One direction closed", key: "blockage", fields: STRETCH, fixed: { tracks_left: 0, one_way: true } },
  slow: { title: "Slow running", key: "slow", fields: ["from", "to", ...PERIOD, "minutes", "one_way", "via"] },
  station: { title: "Station closed", key: "closed_station", fields: ["station", ...PERIOD] },
  track: { title: "Track closed at a station", key: "closed_track", fields: ["station", ...PERIOD, "count"] },
  late: { title: "Train late", key: "late", fields: ["train", "station", "minutes"] },
  failed: { title: "Train failed", key: "failed_train", fields: ["train", "from", "to", "station", "start", "end", "withdrawn", "single_line"] },
  units: { title: "Units out of service", key: "withdrawn", fields: ["station", "composition", "count", "start", "end"] },
  driver: { title: "Driver cannot work", key: "driver", fields: ["shift", "start", "end"] },
  breakdown: { title: "Breakdown: reseat its passengers", key: "breakdown", fields: ["train", "from", "to", "end", "resumes", "passengers"] },
  shortage: { title: "Too few trains", key: "shortage", fields: ["line", "trains", "from", "to", "start", "end"] },
};
export const FIELDS = {
  from: { label: "From", list: "stations" },
  to: { label: "To", list: "stations" },
  via: { label: "By way of", list: "stations", rare: true },
  station: { label: "Station", list: "stations", wide: true },
  start: { label: "Since", time: true },
  end: { label: "Until", time: true },
  cause: { label: "Cause, if the end is not known", list: "causes", wide: true },
  composition: { label: "Composition", list: "compositions" },
  withdrawn: { label: "It then leaves service", flag: true, usual: true },
  single_line: { label: "Others may pass on the other track", flag: true, usual: true },
  train: { label: "Train", list: "trains", wide: true },
  shift: { label: "Shift", list: "shifts", wide: true },
  line: { label: "Line", list: "lines" },
  minutes: { label: "Minutes lost", amount: true },
  count: { label: "How many, if more than one", amount: true },
  trains: { label: "Trains that can run", amount: true },
  one_way: { label: "This direction only", flag: true },
  resumes: { label: "It then runs on", flag: true },
  passengers: { label: "Stranded, a destination a line; blank for the train's load", wide: true, lines: "Station = 120" },
};
export const UNCERTAIN = { closed: 1, single: 1, oneWay: 1, slow: 1, station: 1, track: 1, failed: 1 };
export const LISTS = [...new Set(Object.values(KINDS).map((kind) => kind.key))];
