// The data dictionary of the gold tables.

const customer_id = 'The customer; 0 stands for all unknown ones.';
const canal = "The customer's channel.";
const top_category =
  'The category with the highest line net amount, product 0 aside. Ties go to the first name.';

export const window = {
  first_day: 'The first day that counts.',
  as_of: 'The last day that counts.',
  recency_to: 'The day to which recency is counted.',
  first_date_id: 'first_day as yyyymmdd.',
  as_of_date_id: 'as_of as yyyymmdd.',
};

export const activity = {
  customer_id,
  canal,
  orders: 'Orders with a kept line.',
  promoted_orders: 'Those with a promoted line.',
  first_order_date: 'The day of the first.',
  last_order_date: 'The day of the last.',
  order_net_amount: 'Their net amounts, each order once.',
  line_net_amount: 'The net amounts of their lines.',
  credit_net_amount: 'The part of that which was paid on credit.',
  qty_units: 'Units in their lines.',
  lines: 'The number of lines.',
  categories: 'Distinct product categories, product 0 aside.',
  top_category,
};

export const features = {
  customer_id: 'The customer.',
  recencia_dias: "Days from the customer's last order to the recency date.",
  ventas_total_3m: 'Sales: the net amounts of the lines.',
  frecuencia_pedidos_3m: 'Distinct orders.',
  ticket_promedio_3m: 'Sales ÷ orders.',
  dias_promedio_entre_pedidos: 'Mean days between consecutive orders; null with one order.',
  variedad_categorias_3m: activity.categories,
  porcentaje_pedidos_promo_3m: 'The share of orders with a promoted line, from 0 to 1.',
  mix_credito_vs_contado_3m: 'The share of sales paid on credit; null where sales are 0.',
};

export const salesByCustomer = {
  customer_id,
  canal,
  total_order_net_amount_3m: 'The net amounts of the orders, each order once.',
  total_line_net_amount_3m: 'The net amounts of the lines.',
  total_qty_units_3m: 'Units in the lines.',
  line_count_3m: 'The number of lines.',
  last_order_date: 'The day of the last order.',
  top_category,
};
