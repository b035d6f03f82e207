// What the core's registry says of each sampler.

/** The settings that each takes, and under "" those of the default. The build writes this. */
declare const SAMPLER_SETTINGS: Record<string, string[] | undefined>;

export const takesSetting = (method: string, setting: string): boolean =>
  SAMPLER_SETTINGS[method]?.includes(setting) ?? false;

/** Whether a sampler's draws are Markov chains, which have traces and can be extended. */
export const runsChains = (method = ""): boolean => takesSetting(method, "warmup");
