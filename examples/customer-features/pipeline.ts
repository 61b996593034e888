import { definePipeline } from 'crisol';
import { activity, features, salesByCustomer, window } from './columns.ts';
import { dashboards } from './dashboards.ts';

const id = { type: 'integer', required: true } as const;
const integer = { type: 'integer' } as const;
const text = { type: 'text' } as const;
const amount = { type: 'decimal(18,2)' } as const;
const flag = { type: 'boolean' } as const;

export default definePipeline({
  name: 'customer-features',
  description:
    "A distributor's orders become one row of features per customer, for a segmentation model.",
  params: {
    keep_lines: {
      default: 'both_positive',
      values: ['both_positive', 'either_positive'],
      description:
        "Keep a line where its units and its order's net amount are both above 0, or where either is.",
    },
    window: {
      default: 'rolling_90_days',
      values: ['rolling_90_days', 'calendar_months'],
      description: 'Start 90 days before as_of, or on the 1st of the month two months before.',
    },
    as_of: {
      type: 'date',
      default: null,
      description: 'The last day that counts. By default, that of the last order.',
    },
    channel: {
      default: 'tradicional',
      description: 'The canal whose customers get features, or all.',
    },
  },

  sources: {
    customers: {
      description: 'The full list of customers.',
      match: '**/*customers*.csv',
      mode: 'snapshot',
      columns: {
        customer_id: id,
        customer_name: text,
        canal: text,
        segmento_actual: text,
        region: text,
        comuna: text,
        fecha_alta: { type: 'timestamp' },
        estado: text,
        mix_credito_vs_contado_3m: { type: 'double' },
      },
    },
    products: {
      description: 'The full list of products.',
      match: '**/*products*.csv',
      mode: 'snapshot',
      columns: { product_id: id, product_category: text, brand: text, sub_category: text },
    },
    orders_header: {
      description: 'Orders, whole or in fragments that repeat the same rows.',
      match: '**/*orders_header*.csv',
      columns: {
        order_id: id,
        customer_id: integer,
        order_date: { type: 'timestamp', required: true },
        canal: text,
        tipo_pago: text,
        flag_promo_pedido: flag,
        order_net_amount: amount,
        order_gross_amount: amount,
        currency: text,
      },
    },
    orders_detail: {
      description: 'Order lines, whole or in fragments that repeat the same rows.',
      match: '**/*orders_detail*.csv',
      columns: {
        order_id: id,
        line_id: id,
        product_id: integer,
        product_category: text,
        brand: text,
        qty_units: integer,
        unit_price: amount,
        discount_amount: amount,
        promo_flag: flag,
        line_net_amount: amount,
        order_net_amount_replicated: amount,
      },
    },
  },

  tables: {
    'silver.dim_customer': {
      description: 'Each customer, and customer 0 for orders with an unknown one.',
      key: ['customer_id'],
      onDuplicate: 'keepLatest',
    },
    'silver.dim_customer_history': {
      description:
        "Each customer's segment, channel and status over the successive customer files.",
      key: ['customer_id'],
      trackChanges: ['segmento_actual', 'canal', 'estado'],
    },
    'silver.dim_product': {
      description: 'Each product, and product 0 for lines with an unknown one.',
      key: ['product_id'],
      onDuplicate: 'keepLatest',
    },
    'silver.dim_date': {
      description: 'Every day from the first order to the last.',
      key: ['date_id'],
    },
    'silver.fact_order': {
      description: 'The latest version of each order.',
      key: ['order_id'],
      onDuplicate: 'keepLatest',
      partitionBy: ['period'],
    },
    'silver.fact_order_line': {
      description: 'The latest version of each line, with its order and its product.',
      key: ['order_id', 'line_id'],
      onDuplicate: 'keepLatest',
      rules: {
        has_order: 'order_date IS NOT NULL',
        // A line without an order cannot be judged yet, so it is held for that reason alone.
        keep_lines: 'order_date IS NULL OR is_kept(qty_units, order_net_amount)',
      },
      partitionBy: ['period'],
    },

    'gold.window_3m': {
      description: 'One row: the days that the features cover.',
      columns: window,
    },
    'gold.customer_activity_3m': {
      description: 'What each customer ordered in the window. Both reports are made from it.',
      columns: activity,
    },
    'gold.dim_features': {
      description: 'The features of each customer of the chosen channel who ordered in the window.',
      columns: features,
      key: ['customer_id'],
      checks: {
        promotion_share_is_a_share:
          'SELECT * FROM gold.dim_features WHERE porcentaje_pedidos_promo_3m NOT BETWEEN 0 AND 1',
        ventas_add_up: `
          SELECT customer_id, ventas_total_3m, in_lines
          FROM gold.dim_features
          LEFT JOIN (
            SELECT customer_id, sum(line_net_amount) AS in_lines
            FROM silver.fact_order_line JOIN gold.window_3m ON order_date_id BETWEEN first_date_id AND as_of_date_id
            GROUP BY customer_id
          ) USING (customer_id)
          WHERE ventas_total_3m IS DISTINCT FROM in_lines`,
      },
    },
    'gold.sales_customer_3m': {
      description:
        'The sales of each customer who ordered in the window, in any channel, customer 0 included.',
      columns: salesByCustomer,
      key: ['customer_id'],
    },
  },

  dashboards,
});
