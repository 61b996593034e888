import type { Dashboards } from 'crisol';

const amount = { decimals: 0 };
const share = { percent: true };

export const dashboards: Dashboards = {
  Features: {
    description: 'How each feature is spread over the customers in the window.',
    data: 'gold.dim_features',
    labels: {
      rows: 'Customers',
      customer_id: 'Customer',
      recencia_dias: 'Days since the last order',
      ventas_total_3m: 'Sales',
      frecuencia_pedidos_3m: 'Orders',
      ticket_promedio_3m: 'Average order',
      dias_promedio_entre_pedidos: 'Days between orders',
      variedad_categorias_3m: 'Categories bought',
      porcentaje_pedidos_promo_3m: 'Orders with a promotion',
      mix_credito_vs_contado_3m: 'Sales on credit',
    },
    measures: {
      customers: { count: true },
      sales: { sum: 'ventas_total_3m', format: amount },
      orders: { sum: 'frecuencia_pedidos_3m' },
      average_order: { ratio: ['sales', 'orders'], format: amount },
      recency: { max: 'recencia_dias', label: 'Days since the last order' },
    },
    widgets: [
      { card: 'customers' },
      { card: 'sales' },
      { card: 'orders' },
      { card: 'average_order' },
      {
        scatter: ['recency', 'sales'],
        by: 'customer_id',
        title: 'Recency against sales',
        width: 'full',
      },
      ...[
        { histogram: 'recencia_dias' },
        { histogram: 'ventas_total_3m' },
        { histogram: 'frecuencia_pedidos_3m' },
        { histogram: 'ticket_promedio_3m' },
        { histogram: 'dias_promedio_entre_pedidos' },
        { histogram: 'variedad_categorias_3m' },
        { histogram: 'porcentaje_pedidos_promo_3m', format: share, bins: 10 },
        { histogram: 'mix_credito_vs_contado_3m', format: share, bins: 10 },
      ].map((widget) => ({ ...widget, description: `Customers, by ${widget.histogram}` })),
    ],
  },
};
