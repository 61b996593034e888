// The data dictionary of the gold tables.

const year = 'The calendar year.';
const month = 'The month, from 1 to 12.';
const month_start = 'The first day of the month.';
const date = 'The day.';
const date_key = 'The day, as yyyymmdd.';
const invoice_line_no = 'The number of the invoice and of its line.';
const store_id = "The store's number.";
const store_name = "The store's name.";
const county = "The store's county; null where it is not known.";
const item_no = "The item's number.";
const category_name = "The name of the item's category; null where it is not known.";
const vendor_no = "The number of the item's vendor.";
const cost = 'What the state paid: bottles × cost per bottle.';
const yoy_growth = 'Dollars ÷ those of a year before, less 1; null where there were none.';

const sales = { sale_dollars: 'Sales in US dollars.', sale_bottles: 'Bottles sold.' };
const volume = { ...sales, sale_liters: 'Liters sold.', lines: 'Invoice lines.' };
const ranking = {
  ...sales,
  rank_by_dollars: '1 for the most dollars. Ties share a rank.',
  rank_by_bottles: '1 for the most bottles. Ties share a rank.',
};
const margin = {
  revenue: sales.sale_dollars,
  cost,
  margin: 'Revenue less cost.',
  margin_pct: 'Margin ÷ revenue.',
};

export const time = {
  date_key,
  date,
  year,
  quarter: 'The quarter, from 1 to 4.',
  month,
  month_name: 'The month, in English.',
  day: 'The day of the month.',
  week_of_year: 'The ISO week.',
  day_of_week: 'From 1 for Monday to 7 for Sunday.',
  day_name: 'The day of the week, in English.',
  is_weekend: 'True on Saturday and Sunday.',
};
export const store = {
  store_id,
  store_name,
  address: "The store's street address.",
  city: "The store's city.",
  zipcode: "The store's ZIP code.",
  county_number: "The number of the store's county.",
  county,
};
export const item = {
  item_no,
  item_desc: "The item's name.",
  category: "The code of the item's category.",
  category_name,
  vendor_no,
  vendor_name: "The name of the item's vendor.",
  pack: 'Bottles in a case.',
  bottle_volume_ml: 'Milliliters in a bottle.',
};
export const fact = {
  invoice_line_no,
  date_key,
  store_id,
  item_no,
  ...sales,
  sale_liters: volume.sale_liters,
  sale_gallons: 'US gallons sold.',
  state_bottle_cost: 'What the state paid for a bottle.',
  state_bottle_retail: 'What the store paid for a bottle.',
  year,
  month,
  updated_at: "When the line's file was ingested.",
};

export const alsoRejected = { invoice_line_no, year, month };
export const guardrail = {
  year,
  month,
  fact_rows: 'Lines in gold.fact_sales.',
  strict_rows:
    'Lines in silver.iowa_sales_strict. The release is blocked unless the two are equal.',
  rows_also_rejected:
    'Lines of the fact that are also in quarantine. The release is blocked unless it is 0.',
};

export const daily = { date, ...volume };
export const monthly = { year, month, ...volume, yoy_growth };
export const yearly = { year, ...volume, yoy_growth };
export const storeMonthly = { year, month, store_id, ...sales };
export const itemMonthly = { year, month, item_no, ...sales, cost };
export const countyMonthly = { month_start, county, ...sales };
export const categoryMonthly = { month_start, category_name, ...sales, cost };

export const storeRanking = { store_id, store_name, ...ranking };
export const countyRanking = { county, ...ranking };
export const categoryRanking = { category_name, ...ranking };
export const categoryGrowth = {
  category_name,
  year: 'The last year with sales in all 12 months.',
  sale_dollars: 'Sales in that year.',
  previous_dollars: 'Sales in the year before.',
  yoy_growth,
};

export const itemMargin = { item_no, ...margin };
export const categoryMargin = { category_name, ...margin };
export const vendorMargin = { vendor_no, ...margin };

export const elasticity = {
  item_no,
  months: 'Months in which the item sold. Each is a point, with price = dollars ÷ bottles.',
  elasticity:
    'The slope of ln(bottles) on ln(price); null where the price moved under 1% or the bottles never did.',
  correlation: "Pearson's r of those points; null where elasticity is.",
  base_price: 'The mean price of the last three of those months.',
  suggestion: 'lower, raise or hold. A change takes at least 6 months and an r of −0.3 or less.',
  suggested_price: 'The base price × 0.95 to lower, × 1.03 to raise, or as it is.',
};
export const items = { ...item, ...margin, ...elasticity };
