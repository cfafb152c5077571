export declare const b: import("effect/Effect").Effect<number, never, never>
