import type { Dashboards } from 'crisol';

// Every widget reads a small gold report, never the 15 million lines of the fact table.

const dollars = { currency: 'USD', decimals: 0 };
const price = { currency: 'USD' };
const percent = { percent: true };

const labels = {
  store_name: 'Store',
  store_id: 'Store no.',
  category_name: 'Category',
  vendor_name: 'Vendor',
  vendor_no: 'Vendor no.',
  item_desc: 'Item',
  item_no: 'Item no.',
};
const sales = { sum: 'sale_dollars', format: dollars };
const bottles = { sum: 'sale_bottles' };
// A rate cannot be added up. These widgets group by their table's key, so the greatest value is the only one.
const growth = { max: 'yoy_growth', label: 'Growth on the year before', format: percent };

export const dashboards: Dashboards = {
  Trends: {
    description: "Sales to Iowa's liquor stores.",
    data: 'gold.sales_daily',
    filters: [{ dateRange: 'date' }],
    measures: {
      sales,
      bottles,
      litres: { sum: 'sale_liters', format: { decimals: 0 } },
      invoice_lines: { sum: 'lines' },
    },
    widgets: [
      { card: 'sales' },
      { card: 'bottles' },
      { card: 'litres' },
      { card: 'invoice_lines' },
      { line: 'sales', by: 'date', grain: 'day', title: 'Daily sales', width: 'full' },
      { line: 'sales', by: 'date', grain: 'month', title: 'Monthly sales' },
      { bar: 'sales', by: 'date', grain: 'year', title: 'Yearly sales' },
    ],
  },

  Growth: {
    description:
      'Each year and month against the one a year before. The first and last may be incomplete.',
    data: 'gold.sales_yearly',
    measures: { sales, bottles, growth },
    widgets: [
      { bar: 'growth', by: 'year', title: 'Yearly growth in sales' },
      { table: ['sales', 'bottles', 'growth'], by: 'year', title: 'Years', width: 'half' },
      {
        bar: 'growth',
        by: ['year', 'month'],
        order: 'label',
        data: 'gold.sales_monthly',
        title: 'Monthly growth in sales',
        width: 'full',
      },
    ],
  },

  Rankings: {
    description: 'Stores and counties, over all years.',
    data: 'gold.store_ranking',
    labels,
    measures: { sales, bottles },
    widgets: [
      { bar: 'sales', by: ['store_name', 'store_id'], top: 10, title: 'Top 10 stores by sales' },
      {
        bar: 'bottles',
        by: ['store_name', 'store_id'],
        top: 10,
        title: 'Top 10 stores by bottles',
      },
      {
        bar: 'sales',
        by: 'county',
        top: 10,
        data: 'gold.county_ranking',
        title: 'Top 10 counties by sales',
      },
      {
        bar: 'bottles',
        by: 'county',
        top: 10,
        data: 'gold.county_ranking',
        title: 'Top 10 counties by bottles',
      },
      { table: ['sales', 'bottles'], by: ['store_name', 'store_id'], title: 'All stores' },
    ],
  },

  Categories: {
    description:
      'Growth is that of the last full year, for categories that sold $100,000 in it and in the year before.',
    data: 'gold.category_growth',
    labels,
    measures: { sales, bottles, growth, year_before: { sum: 'previous_dollars', format: dollars } },
    widgets: [
      {
        bar: 'sales',
        by: 'category_name',
        top: 10,
        data: 'gold.category_ranking',
        title: 'Top 10 by sales, all years',
      },
      {
        bar: 'bottles',
        by: 'category_name',
        top: 10,
        data: 'gold.category_ranking',
        title: 'Top 10 by bottles, all years',
      },
      { bar: 'growth', by: 'category_name', top: 10, title: 'Highest growth' },
      { bar: 'growth', by: 'category_name', top: 10, order: 'smallest', title: 'Lowest growth' },
      {
        table: ['sales', 'year_before', 'growth'],
        by: ['category_name', 'year'],
        title: 'Growth of each category',
      },
    ],
  },

  Margins: {
    description: "Revenue less the state's cost of the bottles, over all years.",
    data: 'gold.v_items',
    labels,
    measures: {
      revenue: { sum: 'revenue', format: dollars },
      cost: { sum: 'cost', format: dollars },
      margin: { sum: 'margin', format: dollars },
      margin_rate: { ratio: ['margin', 'revenue'], format: percent },
    },
    widgets: [
      { card: 'revenue' },
      { card: 'cost' },
      { card: 'margin' },
      { card: 'margin_rate' },
      { bar: 'margin', by: 'category_name', top: 10, title: 'Top 10 categories by margin' },
      {
        bar: 'margin',
        by: ['vendor_name', 'vendor_no'],
        top: 10,
        title: 'Top 10 vendors by margin',
      },
      {
        table: ['margin', 'revenue', 'cost', 'margin_rate'],
        by: ['item_desc', 'item_no'],
        title: 'Margin of each item',
      },
    ],
  },

  'Price and volume': {
    description:
      'Elasticity is the percent change in bottles sold for each percent change in price.',
    data: 'gold.v_items',
    labels: { ...labels, rows: 'Items' },
    filters: [{ choice: 'suggestion' }],
    measures: {
      items: { count: true },
      lower: { count: true, where: { suggestion: 'lower' }, label: 'Lower the price' },
      raise: { count: true, where: { suggestion: 'raise' }, label: 'Raise the price' },
      hold: { count: true, where: { suggestion: 'hold' }, label: 'Hold the price' },
      revenue: { sum: 'revenue', format: dollars },
      months: { max: 'months', label: 'Months sold' },
      elasticity: { max: 'elasticity' },
      correlation: { max: 'correlation' },
      base_price: { max: 'base_price', format: price },
      suggested_price: { max: 'suggested_price', format: price },
    },
    widgets: [
      { card: 'items' },
      { card: 'lower' },
      { card: 'raise' },
      { card: 'hold' },
      {
        histogram: 'elasticity',
        range: [-10, 10],
        title: 'Items by elasticity',
        description: 'Items whose price and volume both varied',
      },
      {
        scatter: ['base_price', 'correlation'],
        by: ['item_desc', 'item_no'],
        where: { suggestion: ['lower', 'raise'] },
        title: 'How closely volume follows price',
        description: 'Items with a suggested change',
      },
      {
        table: ['revenue', 'months', 'elasticity', 'correlation', 'base_price', 'suggested_price'],
        by: ['item_desc', 'item_no', 'suggestion'],
        where: { suggestion: ['lower', 'raise'] },
        title: 'Suggested changes',
      },
    ],
  },
};
