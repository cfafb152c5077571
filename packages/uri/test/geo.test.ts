import * as Option from "effect/Option"
import { describe, expect, it } from "vitest"
import * as GeoParams from "#uri/GeoParams"
import * as GeoUri from "#uri/GeoUri"
import { fault, ok, text, uri } from "./support.js"

const geo = (input) => ok(GeoUri.parse(input))

describe("GeoUri", () => {
  it.each([
    ["GEO:1.50,-0,03;CRS=WGS84;U=4.0", "geo:1.5,0,3;u=4"],
    ["geo:100,200;A=[%2d%e9];u=1;crs=Moon", "geo:100,200;crs=moon;u=1;a=%5B-%E9%5D"],
    ["geo:0.00000012,2,1000000000000000000000000?z=1#", "geo:0.00000012,2,1000000000000000000000000?z=1#"],
  ])("writes %s in canonical form", (input, expected) => {
    expect(GeoUri.format(geo(input))).toBe(expected)
  })

  it.each([
    ["geo:1", "InvalidCoordinate at 5"],
    ["geo:1,2e3", "InvalidCoordinate at 6"],
    ["geo:1,181", "InvalidCoordinate at 6"],
    ["geo:1,2,3,4", "InvalidCoordinate at 10"],
    [`geo:1,2,${"9".repeat(400)}`, "InvalidCoordinate at 8"],
    ["geo:1,2;", "InvalidParameter at 8"],
    ["geo:1,2;u=1;U=2", "InvalidParameter at 12"],
    ["geo:1,2;a;b=c d", "InvalidCharacter at 13"],
    ["geo:1,2?a#%", "InvalidPercentEncoding at 10"],
  ])("refuses %s", (input, expected) => {
    expect(fault(GeoUri.parse(input))).toBe(expected)
  })

  it.each([
    ["geo:1,2?z=3", "InvalidCharacter at 7"],
    ["geo:1,2;u=1;crs=x", "InvalidParameter at 12"],
    ["geo:001,2", "InvalidCoordinate at 4"],
  ])("refuses %s only when strict", (input, expected) => {
    expect(geo(input).latitude).toBe(1)
    expect(fault(GeoUri.parse(input, { strict: true }))).toBe(expected)
  })

  class Marker {
    #at = [1, 2, 3]
    location() {
      return this.#at
    }
  }

  it.each([
    [[1, 2, 3]],
    [{ lat: 1, lon: 2, alt: 3 }],
    [{ latitude: 1, longitude: 2, altitude: 3 }],
    [{ lat: () => 1, lng: () => 2, ele: 3 }],
    [{ lat: 1, long: 2, altitude: null, elevation: 3 }],
    [{ latlong: () => [1, 2, 3] }],
    [{ location: () => ({ lat: 1, lon: 2, alt: 3 }) }],
    [new Marker()],
  ])("is made from %j", (point) => {
    expect(text(GeoUri.make(point))).toBe("geo:1,2,3")
  })

  it("is made from numbers, with details, or with a builder", () => {
    expect(text(GeoUri.make(-1e-7, 0, 1e21))).toBe("geo:-0.0000001,0,1000000000000000000000")
    expect(text(GeoUri.make([91, 0], { params: { a: "b c", crs: "X" }, zoom: 3 }))).toBe("geo:91,0;crs=x;a=b%20c?z=3")
    const builder = GeoUri.builder.uncertainty(1e-7).uncertainty(Option.none()).longitude(2).latitude(1)
    expect(text(builder.query({ q: "a b" }).fragment("é").build())).toBe("geo:1,2;u=0.0000001?q=a%20b#%C3%A9")
  })

  it("refuses what is no place", () => {
    for (const point of [
      [91, 0],
      [0, Number.NaN],
      [0, 0, Infinity],
      [1, 2, 3, 4],
      { lat: 1 },
      { lat: 1, lon: 2, alt: "3" },
      null,
    ]) {
      expect(fault(GeoUri.make(point))).toBe("InvalidCoordinate")
    }
    for (const details of [{ uncertainty: -1 }, { uncertainty: Number.NaN }, { crs: "a;b" }, { zoom: Infinity }]) {
      expect(fault(GeoUri.make([0, 0], details))).toBe("InvalidParameter")
    }
  })

  const full = geo("geo:100,2,3;crs=x;u=4;a=b?q=%7e&z=5#f")

  it("replaces every part, checking the whole", () => {
    expect(text(GeoUri.set(full, { params: { c: null }, zoom: 6 }))).toBe("geo:100,2,3;crs=x;u=4;c?q=%7e&z=6#f")
    const parts = { latitude: 9, longitude: 8, altitude: 7, crs: "WGS84", uncertainty: 0, query: "r", fragment: "g" }
    expect(text(GeoUri.set(full, parts))).toBe("geo:9,8,7;u=0;a=b?r#g")
    expect(fault(GeoUri.set(full, { crs: "wgs84" }))).toBe("InvalidCoordinate")
  })

  it("removes the optional parts", () => {
    expect(text(GeoUri.remove(full, "zoom", "altitude"))).toBe("geo:100,2;crs=x;u=4;a=b?q=%7e#f")
    expect(text(full.pipe(GeoUri.remove("uncertainty", "params", "query", "fragment")))).toBe("geo:100,2,3;crs=x")
  })

  it.each([
    ["geo:90,1", "geo:90,2?z=1", "equal"],
    ["geo:1,180", "geo:1,-180", "equal"],
    ["geo:90,1;crs=x", "geo:90,2;crs=x", "different"],
    ["geo:1,2;a", "geo:1,2;u=0", "different"],
    ["geo:1,2;a", "geo:1,2", "undefined"],
    ["geo:1,2;a=%FE", "geo:1,2;a=%FF", "undefined"],
  ])("compares %s with %s", (a, b, expected) => {
    expect(GeoUri.compare(geo(a), geo(b))).toBe(expected)
  })

  it("resolves references, and converts to and from Uri and URL", () => {
    const base = geo("geo:1,2;a=[b]?z=3")
    expect(text(GeoUri.resolve(base, uri("#f")))).toBe("geo:1,2;a=%5Bb%5D?z=3#f")
    expect(text(GeoUri.resolve(base, uri("4,5")))).toBe("geo:4,5")
    expect(fault(GeoUri.resolve(base, uri("http://a")))).toBe("InvalidScheme at 0")
    expect(ok(GeoUri.fromUri(GeoUri.toUri(base)))).toEqual(base)
    expect(ok(GeoUri.fromUrl(GeoUri.toUrl(base)))).toEqual(base)
  })
})

describe("GeoParams", () => {
  const params = ok(GeoParams.parse(";A=1;flag;U=2;a=%3B;CRS=x"))

  it("puts crs and u first, from text, pairs or a record", () => {
    expect([...params]).toEqual([
      ["crs", "x"],
      ["u", "2"],
      ["a", "1"],
      ["flag", null],
      ["a", ";"],
    ])
    expect(GeoParams.size(params)).toBe(5)
    expect(text(GeoParams.make([...params].reverse()))).toBe("crs=x;u=2;a=%3B;flag;a=1")
    expect(text(GeoParams.make({ B: "", u: 1e-7 }))).toBe("u=0.0000001;b")
  })

  it("finds by name in any case, and by value", () => {
    expect(["A", "flag", "b"].map((name) => GeoParams.get(params, name).value)).toEqual(["1", "", undefined])
    const tests = [GeoParams.has("A"), GeoParams.has("a", ";"), GeoParams.has("flag", null), GeoParams.has("a", 2)]
    expect(tests.map((has) => has(params))).toEqual([true, true, true, false])
  })

  it("sets and removes", () => {
    expect(text(GeoParams.set(params, "A", "="))).toBe("crs=x;u=2;a=%3D;flag")
    expect(text(GeoParams.set(GeoParams.remove(params, "crs"), "crs", "y"))).toBe("crs=y;u=2;a=1;flag;a=%3B")
    expect(text(GeoParams.remove(params, "A"))).toBe("crs=x;u=2;flag")
    expect(text(GeoParams.remove(params, "a", 1))).toBe("crs=x;u=2;flag;a=%3B")
    expect(fault(GeoParams.set(params, "a=b", 1))).toBe("InvalidParameter")
  })
})
