import { inMib, LIMITS } from '../../limits.ts';
import { Rejection } from '../../rejection.ts';

const PAGE_BYTES = 2 ** 20;
/** The first texts are kept as they are, which spares decoding them for each cell. */
const KEPT_BYTES = 8 * 2 ** 20;

/** A workbook's texts, packed outside the JavaScript heap, since there may be millions. */
export class SharedStrings {
  private readonly kept: string[] = [];
  private readonly pages: Buffer[] = [];
  /** Page, start and end of each. */
  private index = new Uint32Array(3 * 1024);
  private count = 0;
  private used = 0;
  private bytes = 0;

  get(number: number): string | undefined {
    const { index, kept } = this;
    if (number < kept.length) return kept[number];
    if (!(number >= 0 && number < this.count)) return undefined;
    return this.pages[index[3 * number] ?? 0]?.toString(
      'utf8',
      index[3 * number + 1],
      index[3 * number + 2],
    );
  }

  add(text: string): void {
    const length = Buffer.byteLength(text);
    this.bytes += length + 24;
    if (this.bytes > LIMITS.sharedStringBytes) {
      throw new Rejection(
        `its distinct texts pass the limit of ${inMib(LIMITS.sharedStringBytes)}. Save it as CSV.`,
      );
    }
    let page = this.pages.at(-1);
    if (!page || this.used + length > page.length) {
      page = Buffer.allocUnsafe(Math.max(length, PAGE_BYTES));
      this.pages.push(page);
      this.used = 0;
    }
    if (3 * this.count === this.index.length) {
      const larger = new Uint32Array(this.index.length * 2);
      larger.set(this.index);
      this.index = larger;
    }
    this.index.set([this.pages.length - 1, this.used, this.used + length], 3 * this.count++);
    page.write(text, this.used);
    // A copy, since a slice of the file's text would keep all the rest of that alive.
    if (this.bytes < KEPT_BYTES)
      this.kept.push(page.toString('utf8', this.used, this.used + length));
    this.used += length;
  }
}
